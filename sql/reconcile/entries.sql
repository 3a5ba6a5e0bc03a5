-- One row for each movement of each component, with its signed effect on the in-force book.
-- Where a movement carries no amount, the amount comes from the extracts and `derived` says so.
with own as (
    select policy_no, component, movement, date, booked, sum_assured, premium, file, sheet, line
    from period_movements
),

-- A rider with no change of status of its own follows its base policy on and off the book.
inherited as (
    select
        own.policy_no, pairs.component, own.movement, own.date, own.booked, null as sum_assured, null as premium,
        own.file, own.sheet, own.line
    from pairs
    inner join own on pairs.policy_no = own.policy_no and own.component = 'base'
    where
        pairs.component <> 'base'
        and not exists (
            select 1 from own as its
            where
                its.policy_no = pairs.policy_no and its.component = pairs.component
                and (its.movement <> 'alteration' or own.movement = 'alteration')
        )
),

listed as (
    select policy_no, component, movement, date, booked, sum_assured, premium, file, sheet, line from own
    union all
    select policy_no, component, movement, date, booked, sum_assured, premium, file, sheet, line from inherited
),

moved as (
    select
        listed.*,
        listed.movement in ('death', 'maturity', 'surrender', 'cancellation') as is_exit,
        pairs.opening,
        pairs.closing,
        coalesce(pairs.closing.mode, pairs.opening.mode) as mode
    from listed
    inner join pairs on listed.policy_no = pairs.policy_no and listed.component = pairs.component
),

sequenced as (
    select
        *,
        -- Lapse and revival settle whether the policy is off the book when it later dies, matures or is surrendered.
        coalesce(
            last(case movement when 'lapse' then true when 'revival' then false end ignore nulls) over earlier,
            opening.status in ('lapsed', 'discontinued'),
            false
        ) as was_lapsed,
        count(*) filter (where movement = 'transfer_in') over same_policy
        <> count(*) filter (where movement = 'transfer_out') over same_policy
        and coalesce(opening.file <> closing.file, false) as half_of_a_transfer,
        count(*) filter (where movement = 'alteration') over earlier = 0 as no_earlier_alteration,
        coalesce(sum(sum_assured) filter (where movement = 'alteration') over same_policy, 0)
            as stated_sum_assured_change,
        coalesce(sum(sum_assured) filter (where movement = 'alteration') over earlier, 0) as sum_assured_altered,
        coalesce(sum(premium) filter (where movement = 'alteration') over same_policy, 0) as stated_premium_change,
        coalesce(sum(premium) filter (where movement = 'alteration') over earlier, 0) as premium_altered,
        count(*) filter (where movement = 'transfer_out') over same_policy
        > count(*) filter (where movement = 'transfer_out') over earlier as before_leaving,
        max(sum_assured) filter (where is_exit or movement = 'lapse') over same_policy as sum_assured_off,
        max(premium) filter (where is_exit or movement = 'lapse') over same_policy as premium_off,
        max(sum_assured) filter (where movement = 'new') over same_policy as new_sum_assured,
        max(premium) filter (where movement = 'new') over same_policy as new_premium
    from moved
    window
        same_policy as (partition by policy_no, component),
        earlier as (
            partition by policy_no, component order by booked, date, is_exit, sheet, line
            rows between unbounded preceding and 1 preceding
        )
),

signed as (
    select
        *,
        case
            when movement in ('transfer_in', 'transfer_out') and (half_of_a_transfer or was_lapsed) then 0
            when movement in ('new', 'revival', 'transfer_in') then 1
            when movement in ('lapse', 'transfer_out') then -1
            when is_exit and not was_lapsed then -1
            else 0
        end as policies,
        before_leaving and not half_of_a_transfer and movement <> 'transfer_in' as at_old_office,
        case when is_in_force(closing.status) then closing.sum_assured else sum_assured_off end as last_sum_assured,
        case when is_in_force(closing.status) then closing.premium else premium_off end as last_premium,
        -- What the policy stood at before any of this period's alterations.
        coalesce(opening.sum_assured, new_sum_assured, closing.sum_assured - stated_sum_assured_change)
            as first_sum_assured,
        coalesce(
            annualised(opening.premium, opening.mode),
            annualised(coalesce(new_premium, closing.premium - stated_premium_change), mode)
        ) as first_premium
    from sequenced
)

select
    policy_no,
    component,
    movement,
    date,
    file,
    sheet,
    line,
    policies,
    coalesce(case when at_old_office then opening.product end, closing.product, opening.product) as product,
    coalesce(case when at_old_office then opening.zone end, closing.zone, opening.zone) as zone,
    case
        when movement <> 'alteration' then policies * coalesce(sum_assured, first_sum_assured + sum_assured_altered)
        when sum_assured is not null then case when was_lapsed then 0 else sum_assured end
        when no_earlier_alteration and last_sum_assured is not null
            then last_sum_assured - first_sum_assured - stated_sum_assured_change
        else 0
    end::decimal(18, 2) as sum_assured,
    case
        when movement <> 'alteration'
            then policies * coalesce(annualised(premium, mode), first_premium + annualised(premium_altered, mode))
        when premium is not null and was_lapsed then 0
        -- The first alteration also carries any change of mode.
        when premium is not null and no_earlier_alteration and opening.mode <> mode
            then annualised(opening.premium + premium, mode) - first_premium
        when premium is not null then annualised(premium, mode)
        when no_earlier_alteration and last_premium is not null
            then annualised(last_premium - stated_premium_change, mode) - first_premium
        else 0
    end::decimal(18, 2) as premium,
    (policies <> 0 or movement = 'alteration') and (sum_assured is null or premium is null) as derived
from signed
