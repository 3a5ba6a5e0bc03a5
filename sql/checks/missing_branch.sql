-- One finding for each branch that sent no file, though a summary lists it or it had policies last quarter.
with expected as (
    select
        zone, division, branch, summary as file, line, stated_sum_assured as sum_assured, stated_premium as premium,
        concat(summary, ' lists ', stated_records, ' records for it') as reason
    from control_totals
    where branch is not null and records is null and stated_records > 0
    union all
    select
        zone, division, branch, null as file, null as line, sum(opening_sum_assured) as sum_assured,
        sum(opening_instalment) as premium,
        concat(count(*), ' of its policies were in force at the opening') as reason
    from changes
    where
        status is null and file is null and was_in_force and branch is not null and component = 'base'
        and net_movements >= 0
        and not exists (
            select 1 from offices
            where
                office_key(offices.zone) = office_key(changes.zone)
                and (offices.branch is null or office_key(offices.branch) = office_key(changes.branch))
        )
    group by zone, division, branch
)

select
    min(zone) as zone,
    min(division) as division,
    min(branch) as branch,
    first(file order by file, line) as file,
    first(line order by file, line) as line,
    max(sum_assured) as sum_assured,
    max(premium) as premium,
    concat(
        'branch ', min(branch), ' sent no file, though ', string_agg(reason, ', and ' order by reason), '. Ask for it.'
    ) as message
from expected
group by office_key(zone), office_key(branch)
