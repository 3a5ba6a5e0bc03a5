-- One row for each misshapen row that kept its policy number. Key: _part, line.
-- Its component is one that its own files lack: what the zone's other kind of file has, or else the base.
-- Failing that, a zone's row is a copy if a branch's row is in the same state.
with its_rows as materialized (
    select policy_no, component, office_key(zone) as zone_key, file, sheet, line, _part, _role
    from as_read
    where policy_no in (
        select lost.policy_no from as_read as lost
        where lost.component is null
    )
),

lost as (
    select *, row_number() over (partition by policy_no, zone_key, _role order by file, sheet, line) as turn
    from its_rows
    where component is null
),

offered as (
    select lost.policy_no, lost.zone_key, lost._role, other.component, false as is_guess
    from lost
    inner join its_rows as other
        on lost.policy_no = other.policy_no and lost.zone_key = other.zone_key and lost._role <> other._role
    where other.component is not null
    union
    select policy_no, zone_key, _role, 'base' as component, true as is_guess
    from lost
    where policy_no not in (
        select bases.policy_no from its_rows as bases
        where bases.component = 'base'
    )
),

lacking as (
    select
        offered.*,
        row_number() over (
            partition by offered.policy_no, offered.zone_key, offered._role
            order by offered.is_guess, offered.component <> 'base', offered.component
        ) as turn
    from offered
    anti join its_rows as own
        on offered.policy_no = own.policy_no and offered._role = own._role and offered.component = own.component
),

found as (
    select
        lost.*,
        lacking.component as _found,
        row_number() over (
            partition by lost.policy_no, lost.zone_key, lost._role, lacking.component order by lost.turn
        ) as place
    from lost
    left join lacking
        on
            lost.policy_no = lacking.policy_no and lost.zone_key = lacking.zone_key and lost._role = lacking._role
            and lost.turn = lacking.turn
)

select
    _part,
    line,
    _found,
    _found is null and _role = 'zonal_policies'
    and count(*) over (partition by policy_no, zone_key, _found, place) > 1 as _is_copy
from found
