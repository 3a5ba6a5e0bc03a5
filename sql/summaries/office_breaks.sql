-- Which checks of totals each office fails. Key: check_id, zone, division, branch.
select distinct check_id, zone, division, branch
from findings
where check_id in ('divisional_total', 'zonal_total', 'corporate_total', 'missing_branch')
