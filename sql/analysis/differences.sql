-- The policies on which the two sides do not agree, the largest difference first.
select policy_no, component, product, our_reserve, their_reserve, difference, outcome
from compared
where outcome <> 'agrees'
order by abs(difference) desc, policy_no asc, component asc
