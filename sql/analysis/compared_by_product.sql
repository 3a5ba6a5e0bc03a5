-- The comparison by product, and last in total. Key: product, is_total.
select
    product,
    grouping(product) = 1 as is_total,
    count(*) as records,
    coalesce(sum(our_reserve), 0) as our_reserve,
    coalesce(sum(their_reserve), 0) as their_reserve,
    coalesce(sum(difference), 0) as difference,
    count(*) filter (where outcome = 'differs') as differ,
    count(*) filter (where outcome = 'only ours') as only_ours,
    count(*) filter (where outcome = 'only theirs') as only_theirs,
    count(*) filter (where outcome = 'not valued') as not_valued
from compared
group by rollup (product)
order by is_total, product
