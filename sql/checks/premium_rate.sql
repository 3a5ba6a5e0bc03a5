-- One finding for each policy whose premium per thousand of sum assured is far from its peers'.
-- Peers share the product, and bands of age, term and premium term. Where they are few, the whole product serves,
-- with three times the tolerance. Premiums are compared over their whole term, so that limited pay is no outlier.
with paying as (
    select
        policy_no, component, product, entry_age, start_date, birth_date, term, mode, premium_term, premium, sum_assured
    from closing.policies
    where
        sum_assured > 0 and premium > 0 and not has_exited(status)
        and product in (
            select products.product from products
            where not products.holds_units
        )
),

rated as (
    select
        policy_no, component, product,
        hash(
            coalesce(entry_age, year(start_date) - year(birth_date)) // 10,
            term // 10,
            case when mode <> 'single' then premium_term // 10 end
        ) as band,
        case when mode = 'single' then 1 else coalesce(premium_term, 1) end as years,
        1000
        * (case when mode = 'single' then premium else annualised(premium, mode) end)::double
        / sum_assured as rate,
        (1e6 * ln(rate * years))::bigint as size
    from paying
),

bands as (
    select product, band, count(*) as policies, sum(size) as size
    from rated
    group by product, band
),

peers as (
    select
        product,
        band,
        policies > 10 as is_close,
        case when policies > 10 then policies else sum(policies) over (partition by product) end as policies,
        case when bands.policies > 10 then size else sum(size) over (partition by product) end as size
    from bands
),

compared as (
    select
        rated.*,
        exp((peers.size - rated.size) / (peers.policies - 1) / 1e6) / rated.years as usual,
        1 + $percent / 100 * case when peers.is_close then 1 else 3 end as times
    from rated
    inner join peers on rated.product = peers.product and rated.band = peers.band
    where peers.policies > 10
),

far as materialized (
    select policy_no, component, rate, usual from compared
    where rate > usual * times or rate < usual / times
)

select
    p.policy_no, p.component, p.product, p.zone, p.division, p.branch, p.file, p.sheet, p.line,
    p.sum_assured, p.premium,
    'premium' as column_name,
    concat(
        'the premium is ', figure(far.rate), ' a year per thousand of sum assured, against ', figure(far.usual),
        ' for its peers. Check premium, mode and sum_assured.'
    ) as message
from closing.policies as p
inner join far on p.policy_no = far.policy_no and p.component = far.component
