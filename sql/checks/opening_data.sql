-- One row: what is missing from the opening position.
select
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
