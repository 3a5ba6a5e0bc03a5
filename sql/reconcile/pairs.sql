-- One row for each component that changed or moved, at the opening and at the closing. Key: policy_no, component.
-- The first join is kept narrow, since it runs over the whole book.
with before as (
    select
        policy_no, component, bonus,
        hash(
            product, status, sex, birth_date, entry_age, start_date, term, premium_term, mode, premium, sum_assured,
            annuity_mode, extra_mortality, zone
        ) as content
    from opening_rows
    where counts
),

after as (
    select
        policy_no, component, bonus,
        hash(
            product, status, sex, birth_date, entry_age, start_date, term, premium_term, mode, premium, sum_assured,
            annuity_mode, extra_mortality, zone
        ) as content
    from closing_rows
    where counts
),

touched as materialized (
    select
        coalesce(after.policy_no, before.policy_no) as policy_no,
        coalesce(after.component, before.component) as component
    from after
    full outer join before on after.policy_no = before.policy_no and after.component = before.component
    where $has_opening and (after.content is distinct from before.content or after.bonus < before.bonus)
    union
    select policy_no, component from period_movements
),

opening as (
    select opening_rows.*
    from opening_rows
    inner join touched on opening_rows.policy_no = touched.policy_no and opening_rows.component = touched.component
    where opening_rows.counts
),

closing as (
    select closing_rows.*
    from closing_rows
    inner join touched on closing_rows.policy_no = touched.policy_no and closing_rows.component = touched.component
    where closing_rows.counts
)

select
    touched.policy_no,
    touched.component,
    case when opening.file is not null then opening end as opening, -- noqa: RF02
    case when closing.file is not null then closing end as closing -- noqa: RF02
from touched
left join opening on touched.policy_no = opening.policy_no and touched.component = opening.component
left join closing on touched.policy_no = closing.policy_no and touched.component = closing.component
