-- One row for each failure of a check. Key: finding_id.
-- The id is made from what is wrong, and not from the row's place, the date or other policies, so that a waiver can
-- follow it. A finding about a file, or about a row with no policy number, takes in the file's content.
with repeats as (
    select
        file, sheet, line,
        concat_ws('/', product, sex, birth_date, entry_age, start_date, term, mode, premium, sum_assured) as content
    from held_out
    where is_duplicate
),

digested as (
    select
        found.*,
        left(md5(to_json([
            found.check_id,
            found.policy_no,
            found.component,
            if(found.policy_no is null, concat_ws('/', found.zone, found.division, found.branch, found.file), null),
            if(
                found.policy_no is null and (outcomes.category = 'Files' or found.line is not null),
                concat(extracted.sha256, found.sheet, found.line),
                null
            ),
            if(list_contains($of_the_period, found.check_id) or outcomes.crashed, $valuation_date::varchar, null),
            if(outcomes.category = 'The company''s own', outcomes.tests, null),
            outcomes.severity,
            repeats.content,
            found.column_name,
            found.value,
            regexp_replace(
                found.message,
                'also at .*|(line|policy year|the valuation date) [\d-]+|[\d.]+ (for its peers|days late)', '', 'g'
            )
        ])::varchar), 12) as digest,
        outcomes.severity,
        outcomes.place
    from found
    left join outcomes on found.check_id = outcomes.check_id
    left join extracted on found.file = extracted.file
    left join repeats
        on found.file = repeats.file and found.sheet is not distinct from repeats.sheet and found.line = repeats.line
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
