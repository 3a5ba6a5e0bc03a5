-- Those of the `wanted` components that are held out in `source`, and may be liabilities.
select distinct policy_no, component
from query_table($source) as held_out
semi join wanted using (policy_no, component)
where not held_out.is_duplicate
