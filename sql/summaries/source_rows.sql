-- The policy rows at these $files and $lines, with the columns that a report may show or mark.
with wanted as (
    select unnest($files::varchar[]) as file, unnest($lines::bigint[]) as line
),

sent as (
    select file, sheet, line, product, status, birth_date, start_date, term, mode, premium, sum_assured, paid_to
    from policies
    union all
    select file, sheet, line, product, status, birth_date, start_date, term, mode, premium, sum_assured, paid_to
    from held_out
)

select sent.*
from sent
semi join wanted on sent.file = wanted.file and sent.line = wanted.line
