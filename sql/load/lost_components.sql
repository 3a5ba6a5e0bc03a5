-- One row for each misshapen row that kept its policy number, with the component that it must be. Key: _part, line.
-- That is one which its own files lack: the base, or what the zone's other kind of file has for the same policy.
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
    select lost.policy_no, lost.zone_key, lost._role, other.component
    from lost
    inner join its_rows as other
        on lost.policy_no = other.policy_no and lost.zone_key = other.zone_key and lost._role <> other._role
    where other.component is not null
    union
    select policy_no, zone_key, _role, 'base' as component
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
            order by offered.component <> 'base', offered.component
        ) as turn
    from offered
    anti join its_rows as own
        on offered.policy_no = own.policy_no and offered._role = own._role and offered.component = own.component
)

select lost._part, lost.line, lacking.component
from lost
inner join lacking
    on
        lost.policy_no = lacking.policy_no and lost.zone_key = lacking.zone_key and lost._role = lacking._role
        and lost.turn = lacking.turn
