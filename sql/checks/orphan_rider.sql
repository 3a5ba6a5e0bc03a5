-- One finding for each rider that is in force while its base policy is not. A group's members need no base row.
with riders as (
    select policy_no, component, product, zone, division, branch, file, sheet, line, sum_assured, premium
    from closing_rows
    where
        counts and component <> 'base' and is_in_force(status)
        and product not in (
            select products.product from products
            where products.is_group
        )
),

bases as (
    select policy_no, status
    from closing_rows
    where counts and component = 'base' and policy_no in (select riders.policy_no from riders)
)

select
    riders.*,
    concat(
        'it is in force, but its base policy is ',
        case when bases.policy_no is null then 'absent' else coalesce(bases.status, 'unreadable') end,
        '. Correct one of the two.'
    ) as message
from riders
left join bases on riders.policy_no = bases.policy_no
where not is_in_force(bases.status)
