-- One row for each failure of a check. Key: finding_id.
-- The id is made from what is wrong, and not from the row's place, the date or other policies, so that a waiver can
-- follow it. A finding about a whole file takes in the file's content.
with digested as (
    select
        found.*,
        left(md5(to_json([
            found.check_id,
            found.policy_no,
            found.component,
            if(found.policy_no is null, concat_ws('/', found.zone, found.division, found.branch, found.file), null),
            if(found.policy_no is null and outcomes.category = 'Files', extracted.sha256, null),
            if(list_contains($of_the_period, found.check_id), $valuation_date::varchar, null),
            found.column_name,
            found.value,
            regexp_replace(
                found.message,
                '(line|policy year|the valuation date) [\d-]+|[\d.]+ (for its peers|days late)', '', 'g'
            )
        ])::varchar), 12) as digest,
        outcomes.severity,
        outcomes.place
    from found
    left join outcomes on found.check_id = outcomes.check_id
    left join extracted on found.file = extracted.file
),

numbered as (
    select
        *,
        concat(
            digest, '-' || nullif(row_number() over (partition by digest order by file, sheet, line, message), 1)
        ) as finding_id
    from digested
)

select
    numbered.finding_id,
    numbered.check_id,
    numbered.severity,
    numbered.policy_no,
    numbered.component,
    numbered.product,
    numbered.zone,
    numbered.division,
    numbered.branch,
    numbered.file,
    numbered.sheet,
    numbered.line,
    numbered.column_name,
    numbered.message,
    coalesce(numbered.held_out, false) as held_out,
    numbered.sum_assured::decimal(38, 2) as sum_assured,
    numbered.premium::decimal(38, 2) as premium,
    numbered.value,
    waived.file is not null as waived,
    waived.file as waiver
from numbered
left join waived on numbered.finding_id = waived.finding_id and numbered.check_id = waived.check_id
order by numbered.place, numbered.file, numbered.sheet, numbered.line, numbered.finding_id
