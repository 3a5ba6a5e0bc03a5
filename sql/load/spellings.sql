-- One row for each way of naming an office that is not its usual one. Key: zone, division, branch.
-- The usual name is the commonest in $ours, or else in $theirs, which may also leave out a branch's division.
with named as (
    select zone, division, branch, false as is_theirs, sum(uses) as uses from query_table($ours)
    group by zone, division, branch
    union all
    select zone, division, branch, true as is_theirs, sum(uses) as uses from query_table($theirs)
    group by zone, division, branch
),

placed as (
    select
        *,
        case
            when
                is_theirs and division is null and branch is not null
                and count(distinct spelling_key(division)) filter (where not is_theirs) over same_branch = 1
                then min(division) filter (where not is_theirs) over same_branch
            else division
        end as its_division
    from named
    window same_branch as (partition by spelling_key(zone), spelling_key(branch))
),

spelt as (
    select
        zone,
        division,
        branch,
        first(zone order by is_theirs asc, uses desc, zone asc)
            over (partition by zone is null, spelling_key(zone)) as usual_zone,
        first(its_division order by is_theirs asc, uses desc, its_division asc)
            over (partition by spelling_key(zone), its_division is null, spelling_key(its_division)) as usual_division,
        first(branch order by is_theirs asc, uses desc, branch asc)
            over (partition by spelling_key(zone), spelling_key(its_division), branch is null, spelling_key(branch))
            as usual_branch
    from placed
)

select distinct zone, division, branch, usual_zone, usual_division, usual_branch
from spelt
where (zone, division, branch) is distinct from (usual_zone, usual_division, usual_branch)
order by zone, division, branch
