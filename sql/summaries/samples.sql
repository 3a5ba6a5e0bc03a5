-- The findings of each check with the most at stake, at most $limit of each. Waived ones come last.
select
    finding_id, check_id, severity, policy_no, component, zone, branch, file, sheet, line, column_name, value,
    without_row(check_id, message) as message, held_out, waived, sum_assured
from findings
qualify
    row_number() over (
        partition by check_id
        order by waived asc, policy_no is not null asc, abs(sum_assured) desc, file asc, line asc, finding_id asc
    ) <= $limit
order by check_id asc, waived asc, policy_no is not null asc, abs(sum_assured) desc, file asc, line asc, finding_id asc
