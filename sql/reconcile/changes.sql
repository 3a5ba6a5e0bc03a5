-- One row for each component that changed or moved, with what its movements leave unexplained.
-- Key: policy_no, component. Riders are reconciled only if the movements name any.
with moved as (
    select
        policy_no,
        component,
        list(movement order by date, line) as movements,
        string_agg(concat(movement, ' on ', date), ', ' order by date, line) as history,
        first(file order by line) as file,
        first(sheet order by sheet, line) as sheet,
        first(line order by sheet, line) as line,
        sum(policies) as policies,
        sum(sum_assured) as sum_assured,
        sum(premium) as premium
    from entries
    group by policy_no, component
)

select
    pairs.policy_no,
    pairs.component,
    coalesce(pairs.closing.product, pairs.opening.product) as product,
    coalesce(pairs.closing.zone, pairs.opening.zone) as zone,
    coalesce(pairs.closing, pairs.opening).division as division,
    coalesce(pairs.closing, pairs.opening).branch as branch,
    pairs.closing.file,
    pairs.closing.sheet,
    pairs.closing.line,
    pairs.opening.file as opening_file,
    pairs.opening.line as opening_line,
    moved.file as movement_file,
    moved.sheet as movement_sheet,
    moved.line as movement_line,
    pairs.opening.status as opening_status,
    pairs.closing.status,
    pairs.opening.paid_to as opening_paid_to,
    pairs.closing.start_date,
    is_in_force(pairs.opening.status) as was_in_force,
    is_in_force(pairs.closing.status) as now_in_force,
    coalesce(moved.movements, []) as movements,
    coalesce(moved.history, 'none') as history,
    coalesce(moved.policies, 0) as net_movements,
    pairs.opening.sum_assured as opening_sum_assured,
    pairs.closing.sum_assured,
    pairs.opening.premium as opening_instalment,
    pairs.closing.premium as instalment,
    is_in_force(pairs.opening.status)::int * coalesce(pairs.opening.sum_assured, 0)
    + coalesce(moved.sum_assured, 0) as expected_sum_assured,
    is_in_force(pairs.closing.status)::int * coalesce(pairs.closing.sum_assured, 0) as closing_sum_assured,
    is_in_force(pairs.opening.status)::int * coalesce(annualised(pairs.opening.premium, pairs.opening.mode), 0)
    + coalesce(moved.premium, 0) as expected_premium,
    is_in_force(pairs.closing.status)::int
    * coalesce(annualised(pairs.closing.premium, pairs.closing.mode), 0) as closing_premium
from pairs
left join moved on pairs.policy_no = moved.policy_no and pairs.component = moved.component
where pairs.component = 'base' or exists (
    select 1 from period_movements
    where period_movements.component <> 'base'
)
