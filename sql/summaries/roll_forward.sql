-- The roll-forward of policies by product and by zone, and the total of each measure. Key: measure, split, name.
select
    measure,
    case when grouping(product) = 0 then 'product' when grouping(zone) = 0 then 'zone' else 'total' end as split,
    coalesce(product, zone) as name,
    sum(opening) as opening,
    sum(ons) as ons,
    sum(offs) as offs,
    sum(alterations) as alterations,
    sum(closing) as closing,
    sum(unexplained) as unexplained
from roll_forward
group by grouping sets ((measure, product), (measure, zone), (measure))
order by measure, split, name
