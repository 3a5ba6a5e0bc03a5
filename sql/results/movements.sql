-- One row for each usable row of the movements file. Key: sheet, line.
select
    policy_no, component, movement, date, posted, sum_assured::decimal(18, 2) as sum_assured,
    premium::decimal(18, 2) as premium, file, sheet, line
from validated_movements
order by sheet, line
