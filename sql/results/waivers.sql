-- One row for each waiver of this date or an earlier one. Key: file. `applies` counts the findings that it covers now.
select
    granted.file, granted.valuation_date, granted.check_id, granted.waived_by, granted.waived_at, granted.reason,
    granted.findings,
    (
        select count(*) from findings
        where findings.waiver = granted.file
    ) as applies
from granted
order by granted.file
