-- One row for each base policy that an earlier extract had and this one lacks, as it was last known. Key: policy_no.
-- The period's movements say how it left. The star carries the user's own columns.
with exits as (
    select
        policy_no,
        last(movement order by is_exit, date, line) as movement,
        last(date order by is_exit, date, line) as date
    from (select *, movement not in ('lapse', 'paid_up') as is_exit from period_movements) -- noqa: ST05, AL03, AM04
    where
        component = 'base'
        and movement in ('death', 'maturity', 'surrender', 'cancellation', 'lapse', 'paid_up', 'transfer_out')
    group by policy_no
),

gone as (
    select policy_no from known
    where component = 'base'
    except all
    select policy_no from sent
    where component = 'base'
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
        end as paid_to
    )
from known
semi join gone using (policy_no)
left join exits on known.policy_no = exits.policy_no
where known.component = 'base' and exits.movement is distinct from 'transfer_out'
order by known.policy_no
