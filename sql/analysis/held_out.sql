-- Those of the `wanted` components that are held out in $source, and may be liabilities.
with held_out as (
    select policy_no, component from query_table($source)
    where not is_duplicate
)

select wanted.policy_no, wanted.component
from wanted
semi join held_out on wanted.policy_no = held_out.policy_no and wanted.component = held_out.component
