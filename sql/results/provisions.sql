-- One estimated reserve for each row that may be a liability but could not be valued. Key: file, sheet, line.
-- A repeat of another row is not a second liability. A row whose status cannot be read is taken to be in force.
with unvalued as (
    select policy_no, component, product, zone, division, branch, file, sheet, line, sum_assured
    from held_out
    where not is_duplicate and not has_exited(status)
    union all
    select p.policy_no, p.component, p.product, p.zone, p.division, p.branch, p.file, p.sheet, p.line, p.sum_assured
    from policies as p
    inner join reserves as r on p.policy_no = r.policy_no and p.component = r.component
    where r.reserve is null
),

ratios as (
    select
        r.product,
        sum(r.reserve) filter (where p.sum_assured > 0)
        / sum(p.sum_assured) filter (where p.sum_assured > 0) as of_sum_assured,
        sum(r.reserve) / count(*) as per_policy
    from reserves as r
    inner join policies as p on r.policy_no = p.policy_no and r.component = p.component
    where r.reserve is not null and exists (select 1 from unvalued)
    group by rollup (r.product)
),

estimated as (
    select
        unvalued.*,
        case when own.product is null then company else own end as ratio -- noqa: RF02
    from unvalued
    left join ratios as own on unvalued.product = own.product
    left join ratios as company on company.product is null
)

select
    estimated.policy_no,
    estimated.component,
    estimated.product,
    products.segment,
    estimated.zone,
    estimated.division,
    estimated.branch,
    estimated.file,
    estimated.sheet,
    estimated.line,
    estimated.sum_assured,
    case
        when estimated.ratio.per_policy is null then 'nothing to estimate from'
        else concat(
            case when estimated.ratio.product is null then 'company' else 'product' end,
            case
                when
                    estimated.sum_assured > 0 and estimated.ratio.of_sum_assured is not null
                    then ' reserve per sum assured'
                else ' reserve per policy'
            end
        )
    end as estimated_from,
    coalesce(
        case when estimated.sum_assured > 0 then estimated.sum_assured * estimated.ratio.of_sum_assured end,
        estimated.ratio.per_policy
    )::decimal(38, 2) as provision
from estimated
left join products on estimated.product = products.product
order by estimated.file, estimated.sheet, estimated.line
