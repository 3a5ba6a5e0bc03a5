-- Regular persistency by premium for the year, of the $limit largest values of each dimension. Key: dimension, value.
select
    dimension,
    value,
    max(exposure) filter (where month = 13) as premium,
    max(ratio) filter (where month = 13) as month_13,
    max(ratio) filter (where month = 25) as month_25,
    max(ratio) filter (where month = 37) as month_37,
    max(ratio) filter (where month = 49) as month_49,
    max(ratio) filter (where month = 61) as month_61
from persistency_by
where period = 'year' and business = 'regular' and measure = 'premium' and exposure > 0
group by dimension, value
qualify row_number() over (partition by dimension order by premium desc, value asc) <= $limit
order by list_position(['product', 'mode', 'zone', 'branch'], dimension) asc, dimension asc, premium desc, value asc
