-- The $limit policies with the most unexplained, each at its row now, or else at the opening.
with largest as (
    select policy_no, component, product, opening, unexplained, closing
    from policy_changes
    where unexplained <> 0
    order by abs(unexplained) desc, policy_no asc, component asc
    limit $limit
),

sent as (
    select policy_no, component, zone, division, branch, file, sheet, line, sum_assured, 1 as age from closing.policies
    union all
    select policy_no, component, zone, division, branch, null, null, null, sum_assured, 2 as age -- noqa: AL03
    from earlier.policies
)

select largest.*, sent.zone, sent.division, sent.branch, sent.file, sent.sheet, sent.line, sent.sum_assured
from largest
inner join sent on largest.policy_no = sent.policy_no and largest.component = sent.component
qualify row_number() over (partition by largest.policy_no, largest.component order by sent.age) = 1
order by abs(largest.unexplained) desc, largest.policy_no asc, largest.component asc
