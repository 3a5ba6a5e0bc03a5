-- One row for each base policy that was once accepted and now is not, as it was last known. Key: policy_no.
-- The period's movements, or its held-out row, say how it left. The star carries the user's own columns.
with events as (
    select policy_no, movement, date, line from period_movements
    where component = 'base'
    union all
    select
        policy_no,
        case status
            when 'died' then 'death' when 'matured' then 'maturity' when 'surrendered' then 'surrender'
            when 'cancelled' then 'cancellation' when 'lapsed' then 'lapse' when 'discontinued' then 'lapse'
        end as movement,
        status_date as date,
        0 as line
    from closing.held_out
    where component = 'base' and not is_duplicate and status_date is not null
),

exits as (
    select
        policy_no,
        last(movement order by movement not in ('lapse', 'paid_up'), date, line) as movement,
        last(date order by movement not in ('lapse', 'paid_up'), date, line) as date
    from events
    where movement in ('death', 'maturity', 'surrender', 'cancellation', 'lapse', 'paid_up', 'transfer_out')
    group by policy_no
),

accepted as (
    select policies.policy_no from policies
    where policies.component = 'base'
),

gone as materialized (
    select known.policy_no
    from known
    anti join accepted on known.policy_no = accepted.policy_no
    where known.component = 'base'
)

select
    known.* replace ( -- noqa: AM04
        case exits.movement
            when 'death' then 'died'
            when 'maturity' then 'matured'
            when 'surrender' then 'surrendered'
            when 'cancellation' then 'cancelled'
            when 'lapse' then 'lapsed'
            when 'paid_up' then 'paid_up'
            else known.status
        end as status,
        coalesce(exits.date, known.status_date) as status_date,
        -- To be in force until it left, it must have paid every instalment whose grace had run out by then.
        case
            when known.status = 'in_force' and exits.movement in ('death', 'maturity', 'surrender')
                then greatest(
                    known.paid_to,
                    (known.start_date + to_months(least(
                        12 * known.premium_term,
                        (date_sub('month', known.start_date, exits.date - 31) // months_apart(known.mode) + 1)
                        * months_apart(known.mode)
                    )::int))::date + if(known.mode = 'single', null, 0)
                )
            else known.paid_to
        end as paid_to,
        known.policy_no in (
            select held.policy_no from closing.held_out as held
            where held.component = 'base' and held.policy_no is not null
        ) as _held_out
    )
from known
semi join gone on known.policy_no = gone.policy_no
left join exits on known.policy_no = exits.policy_no
where known.component = 'base' and exits.movement is distinct from 'transfer_out'
order by known.policy_no
