-- The company-level reserves, each with its products added together. Key: name.
select
    name,
    method,
    sum(amount) as amount,
    sum(standard_error) as standard_error,
    case when count(*) = 1 and method <> 'chain_ladder' then min(working) end as working
from company_reserves
group by name, method
order by name
