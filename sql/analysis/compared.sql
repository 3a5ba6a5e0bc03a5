-- Two sets of reserves side by side. Key: policy_no, and component if $by_component.
-- A reserve is null where that side lacks the policy or could not value it. Nil on one side alone agrees.
with both_sides as (
    select policy_no, component, product, reserve, true as is_ours from ours.reserves
    union all
    select policy_no, component, product, null as reserve, true as is_ours from ours.held_out
    where not is_duplicate and not has_exited(status) and policy_no is not null
    union all
    select policy_no, component, product, reserve::decimal(18, 2) as reserve, false as is_ours from theirs
),

paired as (
    select
        policy_no,
        if($by_component, component, null) as part,
        arg_min(product, (not is_ours, component <> 'base', component)) as product,
        sum(reserve) filter (where is_ours) as our_reserve,
        sum(reserve) filter (where not is_ours) as their_reserve,
        count(*) filter (where is_ours) = 0 as only_theirs,
        count(*) filter (where not is_ours) = 0 as only_ours,
        count(reserve) < count(*) as not_valued
    from both_sides
    group by policy_no, part
)

select
    policy_no,
    part as component,
    product,
    our_reserve,
    their_reserve,
    coalesce(their_reserve, 0) - coalesce(our_reserve, 0) as difference,
    case
        when not_valued then 'not valued'
        when abs(difference) <= $absolute and (difference = 0 or not (only_ours or only_theirs)) then 'agrees'
        when only_ours then 'only ours'
        when only_theirs then 'only theirs'
        else 'differs'
    end as outcome
from paired
