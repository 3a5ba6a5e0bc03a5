-- One row for each row whose key was seen before. Key: _part, line.
-- Whole rows come first, then branch files, then rows that have not exited, so that no liability is lost to a copy.
-- A zone's consolidated file holds one copy of each of its branches' rows, which is no fault.
-- A hash only narrows the search, in less memory than the keys would take.
with suspects as (
    select hash(policy_no, component) as key_hash
    from extracted
    group by key_hash
    having count(*) > 1
),

ranked as (
    select
        extracted._part,
        extracted.line,
        extracted._role = 'zonal_policies'
        and first(extracted._role) over same_key = 'policies'
        and office_key(first(extracted.zone) over same_key) = office_key(extracted.zone)
        and lag(extracted.file) over same_key <> extracted.file as _is_copy,
        first(place(extracted.file, extracted.sheet, extracted.line)) over same_key as _first_seen,
        row_number() over same_key as occurrence
    from extracted
    inner join suspects on hash(extracted.policy_no, extracted.component) = suspects.key_hash
    where extracted.policy_no is not null and extracted.component is not null
    window same_key as (
        partition by extracted.policy_no, extracted.component
        order by
            extracted.is_misshapen, extracted._role, has_exited(extracted.status), extracted.file, extracted.sheet,
            extracted.line
    )
)

select _part, line, _is_copy, _first_seen
from ranked
where occurrence > 1
