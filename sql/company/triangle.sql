-- Claims by period of event and delay in reporting. Key: product, periods_back, delay.
-- Periods of $size months are counted back from the valuation date.
with dated as (
    select
        product,
        amount::decimal(18, 2) as amount,
        month_number($valuation_date) - month_number(event_date) as months_back,
        month_number($valuation_date) - month_number(reported_date) as reported_months_back
    from claims
    where list_contains($products, product) and reported_date between event_date and $valuation_date and amount > 0
)

select
    product,
    months_back // $size as periods_back,
    months_back // $size - reported_months_back // $size as delay,
    sum(amount) as amount
from dated
where months_back < coalesce($months, 12000)
group by product, periods_back, delay
order by product, periods_back, delay
