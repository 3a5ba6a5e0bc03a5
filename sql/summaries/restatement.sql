-- A restated liability against the signed one. Key: line, segment.
select line, segment, sum(signed) as signed, sum(restated) as restated, sum(difference) as difference
from restatement
group by line, segment
order by line <> 'policy reserves', line, segment
