-- One row: the counts that every summary starts with.
select
    (select count(*) from policies) as accepted,
    (select count(*) from held_out) as held_out,
    (select count(*) from zonal_copies) as zonal_copies,
    count_in_force('policies', 'held_out') as in_force,
    (
        select coalesce(sum(failures - waived), 0)::bigint from checks
        where severity = 'error'
    ) as errors,
    (
        select coalesce(sum(failures - waived), 0)::bigint from checks
        where severity = 'warning'
    ) as warnings,
    (select coalesce(sum(waived), 0)::bigint from checks) as waived,
    (
        select count(*) from checks
        where outcome = 'not_run'
    ) as checks_not_run,
    (select sum(reserve) from reserves) as reserve,
    (select sum(amount) from company_reserves) as company_reserve,
    (select count(*) from provisions) as not_valued,
    (select sum(provision) from provisions) as provision,
    (select sum(difference) from restatement) as restated_by,
    (select sum(reserve) from opening_reserves) as opening_reserve
