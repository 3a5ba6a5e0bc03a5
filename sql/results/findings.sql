-- One row for each failure of a check. Key: finding_id.
-- The id is made from what is wrong and not from its line or from other policies, so that it survives a rerun.
with digested as (
    select
        found.*,
        left(md5(to_json([
            found.check_id,
            found.policy_no,
            found.component,
            found.zone,
            found.division,
            found.branch,
            found.column_name,
            regexp_replace(found.message, 'line \d+|[\d.]+ for its peers', '', 'g')
        ])::varchar), 12) as digest
    from found
)

select
    concat(
        digested.digest,
        '-'
        || nullif(
            row_number() over (partition by digested.digest order by digested.file, digested.sheet, digested.line), 1
        )
    ) as finding_id,
    digested.check_id,
    outcomes.severity,
    digested.policy_no,
    digested.component,
    digested.product,
    digested.zone,
    digested.division,
    digested.branch,
    digested.file,
    digested.sheet,
    digested.line,
    digested.column_name,
    digested.message,
    coalesce(digested.held_out, false) as held_out,
    digested.sum_assured::decimal(38, 2) as sum_assured,
    digested.premium::decimal(38, 2) as premium
from digested
left join outcomes on digested.check_id = outcomes.check_id
order by outcomes.place, digested.file, digested.sheet, digested.line, finding_id
