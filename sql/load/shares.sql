-- The rows of `shared`, each with the place of every batch that has its policy number. The star carries any table.
with places as (
    select distinct batches.policy_no, batches._place
    from batches
    semi join shared on batches.policy_no = shared.policy_no
)

select places._place, shared.* -- noqa: AM04
from shared
inner join places on shared.policy_no = places.policy_no
order by all
