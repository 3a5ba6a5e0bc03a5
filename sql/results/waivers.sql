-- One row for each waiver of this date or an earlier one. Key: file. `applies` counts the findings that it covers now.
select
    granted.*,
    (
        select count(*) from findings
        where findings.waiver = granted.file
    ) as applies
from granted
order by granted.file
