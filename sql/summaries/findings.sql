-- Every finding, as the pack shows it. Key: finding_id.
select
    finding_id, check_id, severity, waiver, policy_no, component, zone, branch, file, sheet, line, column_name, value,
    if(held_out, 'held out', null) as held_out, sum_assured, premium, without_row(check_id, message) as message
from findings
