-- Each shock's effect on all the policy reserves. Key: name.
select
    name, shock, sum(reserve) as reserve, sum(change) as change, sum(change) / nullif(sum(base), 0) as share,
    sum(unshocked)::bigint as unshocked
from sensitivities
group by place, name, shock
order by place
