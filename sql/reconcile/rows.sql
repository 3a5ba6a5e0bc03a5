-- Every row that was read, accepted or held out, at the closing and at the opening.
-- `counts` is false for a repeat of an earlier row and for a row with no key, so that it picks each component once.
create temp macro rows_of(accepted, held_out) as table
    select
        policy_no, component, product, status, status_date, sex, birth_date, entry_age, start_date, term, premium_term,
        mode, premium, sum_assured, paid_to, bonus, annuity, annuity_mode, extra_mortality, surrender_value,
        fund_value, zone, division, branch, file, sheet, line,
        true as counts
    from query_table(accepted)
    union all
    select
        policy_no, component, product, status, status_date, sex, birth_date, entry_age, start_date, term, premium_term,
        mode, premium, sum_assured, paid_to, bonus, annuity, annuity_mode, extra_mortality, surrender_value,
        fund_value, zone, division, branch, file, sheet, line,
        not is_duplicate and policy_no is not null and component is not null as counts
    from query_table(held_out);
