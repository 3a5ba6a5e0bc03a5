-- One row for each row with no policy number that the zone's other kind of file also has. Key: _part, line.
-- Rows with no partner by number are paired by their details. If neither has a number, the zone's is the one listed.
with detailed as not materialized (
    select
        policy_no, component, file, sheet, line, _part, _role, policy_no is null as is_blank,
        to_json([
            office_key(zone), component, squash(product), birth_date::varchar, start_date::varchar, premium::varchar,
            sum_assured::varchar
        ])::varchar as details
    from as_read
    where start_date is not null and start_date in (
        select blank.start_date from as_read as blank
        where blank.policy_no is null
    )
),

alike as materialized (
    select * from detailed
    where details in (
        select blank.details from detailed as blank
        where blank.is_blank
    )
),

alone as (
    select
        alike.*,
        row_number() over (
            partition by alike.details, alike._role
            order by alike.is_blank = (alike._role = 'policies') desc, alike.file asc, alike.sheet asc, alike.line asc
        ) as turn
    from alike
    anti join as_read as twin
        on alike.policy_no = twin.policy_no and alike.component = twin.component and alike._role <> twin._role
)

select
    blank._part,
    blank.line,
    blank._role = 'zonal_policies' as _is_copy,
    place(other.file, other.sheet, other.line) as _first_seen
from alone as blank
inner join alone as other on blank.details = other.details and blank.turn = other.turn and blank._role <> other._role
where blank.is_blank and (blank._role = 'zonal_policies' or not other.is_blank)
