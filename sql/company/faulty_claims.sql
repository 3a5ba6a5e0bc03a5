-- One finding for each claim that cannot be right.
select
    'company_reserve' as check_id,
    product,
    zone,
    file,
    sheet,
    line,
    case
        when not list_contains($products, product) then concat('product ''', product, ''' is not in products.toml')
        when reported_date < event_date then concat('reported_date ', reported_date, ' is before the event')
        when amount < 0 then concat('amount ', figure(amount), ' is negative')
        when reinsured not between 0 and amount then concat('reinsured ', figure(reinsured), ' is not within the claim')
    end || '. Correct the claim.' as message
from claims
where message is not null
order by sheet, line
