-- One row: what is missing from the opening position. `source` holds its reserves.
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
        select count(*) from query_table($source)
        where reserve is null
    ) as unvalued_row
