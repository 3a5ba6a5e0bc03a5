-- One row for each zone's copy of a branch's row, where one or both have no policy number. Key: _part, line.
-- Rows that have no partner by number are paired by their details, one to one.
with detailed as not materialized (
    select
        policy_no, component, file, sheet, line, _part, _role, policy_no is null as is_blank,
        to_json([
            office_key(zone), component, upper(product), birth_date::varchar, start_date::varchar, premium::varchar,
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

select copies._part, copies.line
from alone as copies
inner join alone as originals on copies.details = originals.details and copies.turn = originals.turn
where copies._role = 'zonal_policies' and originals._role = 'policies' and (copies.is_blank or originals.is_blank)
