-- One row: the date from which exits are known. That is when the extracts were first compared, or, if this one keeps
-- its exits, the earliest of them.
select least($tracked_from, min(status_date)) as exits_known_from
from book
where not is_in_force(status) and status <> 'cancelled'
