-- One row: how much is unexplained, and whether that is beyond the tolerance. Errors of opposite sign do not cancel.
with policies as (
    select count(*) as policies, coalesce(sum(abs(unexplained)), 0) as gross
    from policy_changes
    where unexplained <> 0
),

products as (
    select
        coalesce(sum(amount) filter (where step = 'opening'), 0) as opening,
        coalesce(sum(amount) filter (where step = 'unexplained'), 0) as net,
        coalesce(sum(abs(amount)) filter (where step = 'unexplained'), 0) as gross
    from policy_steps
)

select
    policies.policies,
    products.net,
    greatest(policies.gross, products.gross) as gross,
    greatest(policies.gross, products.gross) > greatest($absolute, products.opening * $percent / 100) as is_beyond
from policies
cross join products
