-- One row for each base policy that was once accepted and now is not, as it was last known. Key: policy_no.
-- The period's movements, or its held-out row, say how it left. The star carries the user's own columns.
with accepted as (
    select policies.policy_no from policies
    where policies.component = 'base'
),

gone as materialized (
    select known.policy_no, has_exited(known.status) as had_exited
    from known
    anti join accepted on known.policy_no = accepted.policy_no
    where known.component = 'base'
),

-- `status` is the one that the event leads to. A held-out row that is in force has the last word.
-- Only another exit, and nothing else that is posted late, changes an exit of an earlier quarter.
events as (
    select
        policy_no,
        movement,
        case movement
            when 'death' then 'died' when 'maturity' then 'matured' when 'surrender' then 'surrendered'
            when 'cancellation' then 'cancelled' when 'lapse' then 'lapsed' when 'paid_up' then 'paid_up'
            when 'revival' then 'in_force' when 'reinstatement' then 'in_force'
        end as status,
        date,
        line,
        false as is_last,
        null as paid_to
    from period_movements
    where
        component = 'base' and policy_no in (
            select gone.policy_no from gone
            where not gone.had_exited or period_movements.movement in ('death', 'maturity', 'surrender', 'cancellation')
        )
    union all
    select
        policy_no,
        null as movement,
        if(status = 'discontinued', 'lapsed', status) as status,
        status_date as date,
        0 as line,
        is_in_force(status) as is_last,
        if(paid_to > start_date, paid_to, null) as paid_to
    from closing.held_out
    where component = 'base' and not is_duplicate and (status_date is not null or is_in_force(status))
),

dated as (
    select
        *,
        max(date) filter (where has_exited(status)) over (partition by policy_no) as exited_on,
        not has_exited(status) and status is not null and coalesce(date <= exited_on, true) as turns -- noqa: RF02
    from events
),

stories as (
    select
        policy_no,
        last(status order by date, line) filter (where has_exited(status)) as exit,
        max(exited_on) as exited_on,
        max(paid_to) as paid_to,
        last(status order by is_last, date, line) filter (where turns) as turned,
        last(date order by is_last, date, line) filter (where turns) as turned_on,
        max(date) filter (where turns and movement in ('revival', 'reinstatement')) as revived_on,
        count(*) filter (where movement = 'transfer_out') > count(*) filter (where movement = 'transfer_in')
        and exit is null
        and coalesce(max(date) filter (where movement = 'transfer_out') >= turned_on, true) as is_transferred
    from dated
    group by policy_no
),

-- A revival pays the arrears. To be in force until it left, it must have paid all whose grace had run out by then.
paid as (
    select
        known.policy_no,
        greatest(
            stories.revived_on,
            case
                when coalesce(stories.turned, known.status) = 'in_force' and stories.exit <> 'cancelled'
                    then stories.exited_on - if(known.mode = 'monthly', 16, 31)
            end
        ) as due_by
    from known
    inner join stories on known.policy_no = stories.policy_no
    where known.component = 'base' and known.mode <> 'single'
)

select
    known.* replace ( -- noqa: AM04
        coalesce(stories.exit, stories.turned, known.status) as status,
        coalesce(stories.exited_on, stories.turned_on, known.status_date) as status_date,
        case
            when stories.paid_to is not null then stories.paid_to
            when paid.due_by >= known.start_date
                then greatest(
                    known.paid_to,
                    (known.start_date + to_months(least(
                        12 * known.premium_term,
                        (date_sub('month', known.start_date, paid.due_by) // months_apart(known.mode) + 1)
                        * months_apart(known.mode)
                    )::int))::date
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
left join stories on known.policy_no = stories.policy_no
left join paid on known.policy_no = paid.policy_no
where known.component = 'base' and stories.is_transferred is not true
order by known.policy_no
