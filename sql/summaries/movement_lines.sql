-- The company's roll-forward, one row for each kind of movement. Key: line.
select
    line, side, sum(records)::bigint as records, sum(policies)::bigint as policies, sum(sum_assured) as sum_assured,
    sum(premium) as premium, bool_or(derived) as derived
from roll_forward_lines
group by line, side
order by list_position(['opening', 'ons', 'offs', 'alterations', 'closing'], side), line
