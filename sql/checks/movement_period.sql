-- One finding for each movement booked outside the period. It is left out of the roll-forward.
select
    movements.policy_no,
    movements.component,
    closing_rows.product,
    closing_rows.zone,
    closing_rows.division,
    closing_rows.branch,
    movements.file,
    movements.sheet,
    movements.line,
    coalesce(movements.sum_assured, closing_rows.sum_assured) as sum_assured,
    coalesce(movements.premium, closing_rows.premium) as premium,
    concat(
        movements.movement, case when movements.posted is null then ' dated ' else ' posted ' end,
        coalesce(movements.posted, movements.date),
        ' is outside the period ', $opening_date + 1, ' to ', $valuation_date,
        ', and was not counted. Correct the date; if it is backdated, give the day that it was booked in posted.'
    ) as message
from movements
left join closing_rows
    on
        movements.policy_no = closing_rows.policy_no
        and movements.component = closing_rows.component
        and closing_rows.counts
where coalesce(movements.posted, movements.date) not between $opening_date + 1 and $valuation_date
