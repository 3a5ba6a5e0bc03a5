-- The claims reported in the last $months, net of reinsurance. Key: product.
select product, sum((amount - if(reinsured between 0 and amount, reinsured, 0))::decimal(18, 2)) as net
from claims
where
    list_contains($products, product)
    and amount > 0
    and month_number($valuation_date) - month_number(reported_date) between 0 and $months - 1
group by product
order by product
