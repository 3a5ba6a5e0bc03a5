-- The findings of each check with the most at stake, at most $limit of each.
select
    finding_id, check_id, severity, policy_no, component, zone, branch, file, sheet, line, message, held_out,
    sum_assured
from findings
qualify
    row_number() over (partition by check_id order by abs(sum_assured) desc, file asc, line asc, finding_id asc)
    <= $limit
order by check_id asc, abs(sum_assured) desc, file asc, line asc, finding_id asc
