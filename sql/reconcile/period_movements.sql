-- One row for each movement booked in the period. Key: sheet, line.
select
    policy_no,
    component,
    movement,
    date,
    coalesce(posted, date) as booked,
    sum_assured::decimal(18, 2) as sum_assured,
    premium::decimal(18, 2) as premium,
    file,
    sheet,
    line
from movements
where coalesce(posted, date) > $opening_date and greatest(posted, date) <= $valuation_date
