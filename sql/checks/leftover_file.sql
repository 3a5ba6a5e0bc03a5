-- One finding for each file whose rows are last quarter's, although something in it should have changed.
-- A file of annuities, say, may rightly stay the same.
with closing as (
    select
        file,
        min(zone) as zone,
        min(division) as division,
        min(branch) as branch,
        count(*) as records,
        sum(hash(policy_no, component, status, paid_to, premium, sum_assured, bonus)) as content,
        sum(sum_assured) as sum_assured,
        sum(premium) as premium,
        count(*) filter (
            where status = 'in_force' and paid_to > $opening_date - 31 and paid_to <= $valuation_date - 30
            and month_number(paid_to) - month_number(start_date) < 12 * premium_term
        ) as overdue
    from closing_rows
    group by file
),

opening as (
    select count(*) as records, sum(hash(policy_no, component, status, paid_to, premium, sum_assured, bonus)) as content
    from opening_rows
    group by file
)

select
    file, zone, division, branch, sum_assured, premium,
    concat(
        'its ',
        records,
        ' rows are the same as at ',
        $opening_date,
        ', so it seems to be left over. Ask for this quarter''s.'
    ) as message
from closing
where
    (records, content) in (select (opening.records, opening.content) from opening)
    and (overdue > 0 or file in (
        select changes.file from changes
        where changes.net_movements <> 0
    ))
