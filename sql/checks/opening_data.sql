-- One row: the size of the opening position, and what is missing from it.
select
    (
        select count(*) from earlier.policies
        where component = 'base' and is_in_force(status)
    )
    + (
        select count(*) from earlier.held_out
        where component = 'base' and is_in_force(status) and not is_duplicate and policy_no is not null
    ) as in_force,
    (
        select count(*) from files
        where role in ('policies', 'zonal_policies') and not readable
    ) as unreadable_file,
    (
        select count(*) from earlier.held_out
        where not is_duplicate
    )
    + (
        select count(*) from reserves
        where reserve is null
    ) as unvalued_row
