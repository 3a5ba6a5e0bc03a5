"""Form L-42, the valuation basis: today's grid of ranges, and the older sections in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from inforce.figures import grouped, long_date, rupees
from inforce.reports.disclosures.ranges import CLASS, PARAMETERS, rules_of
from inforce.reports.pack.basis import basis_changes
from inforce.reports.pack.model import Column, Result, Table, words
from inforce.reports.pack.office_tree import LEVELS
from inforce.reports.summary import Row
from inforce.schemas.basis import EXPENSES, OUTSIDE_THE_RESERVE, Ibnr
from inforce.schemas.clock import last_day
from inforce.schemas.rules import in_words
from inforce.schemas.words import counted, listed
from inforce.settings.assumptions import Assumptions, Plan
from inforce.settings.snapshot import restore

DRAFT = " (draft)"


def class_name(row: Row) -> str:
    return f"{words(row['business'])} {row['type']}, {row['category']}"


def l42(result: Result) -> list[Table]:
    day = result.summary.valuation_date
    ranges = [row | {"date": day} for row in result.rows("from basis_ranges")]
    ranges += [row | {"date": last_day(day, -12)} for row in result.rows("from last_year_basis")]
    marked = "Some figures are only illustrative; the notes say which. " * bool(
        result.rows("from assumptions where illustrative limit 1")
    )
    grids = [
        _grid(business, [row for row in ranges if row["business"] == business]) for business in ("individual", "group")
    ]
    rows = [{"section": section, "subject": subject, "text": text} for section, subject, text in _sections(result)]
    columns = [Column("subject", "Of", "text"), Column("text", "Statement", "text")]
    return [
        *(replace(each, note=marked + each.note) for each in grids),
        Table(
            f"L-42, notes and the older sections{DRAFT}", columns, rows, "", "L-42 notes", Column("section", "Section")
        ),
    ]


def _grid(business: str, ranges: Sequence[Row]) -> Table:
    cells: dict[tuple[str, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(ranges, key=lambda row: (row["type"] != "par", class_name(row), -row["date"].toordinal())):
        cells[class_name(row), f"{row['date']:%b %Y}"][row["parameter"]].append(row)
    rows = []
    for (name, day), parameters in cells.items():
        line: Row = {"class": name, "date": day}
        remarks = []
        for key, found in parameters.items():
            # A share of a table and a flat rate cannot be put in one range.
            tables, flat = (
                [each for each in found if each["unit"].startswith("of ") == wanted] for wanted in (True, False)
            )
            shown = tables or flat
            line |= {
                f"{key} min": min(each["lowest"] for each in shown),
                f"{key} max": max(each["highest"] for each in shown),
            }
            if tables:
                remarks.append(f"{PARAMETERS[key]} is a share {listed((each['unit'] for each in tables), 'and')}.")
            if key in ("mortality", "incidence"):
                remarks += [
                    (
                        f"{PARAMETERS[key]} is {'also ' * bool(tables)}a flat yearly "
                        f"rate{f', of {_between(each)}' * bool(tables)}."
                    )
                    for each in flat
                ]
        rows.append(line | {"remarks": " ".join(remarks)})
    columns = [
        Column(f"{key} {end}", words(end), "rupees" if key == "policy_expense" else "percent", heading)
        for key, heading in PARAMETERS.items()
        for end in ("min", "max")
    ]
    return Table(
        f"L-42, {business} business{DRAFT}",
        [Column("date", "As at"), *columns, Column("remarks", "Tables", "text", below=True)],
        rows,
        "The range of the basis's rules for the products that have reserves. "
        "Fixed expenses are rupees a year, and variable "
        "ones a share of premium, before commission. A year earlier is shown if there is a result for it.",
        f"L-42 {business}",
        Column("class", "Type and category"),
        if_empty="There is no such business that is valued on these assumptions.",
    )


def _between(row: Row) -> str:
    return " to ".join(dict.fromkeys(f"{row[end] * 100:.10g}%" for end in ("lowest", "highest")))


def _sections(result: Result) -> Iterator[tuple[str, str, str]]:
    assumptions = restore(result.database.frame("from settings"), result.database.frame("from rate_tables"))
    in_use = {row["product"] for row in result.rows("from closing_liability where line = 'policy reserves'")}
    plans = [plan for code, plan in assumptions.plans.items() if code in in_use]
    projected = [plan for plan in plans if plan.product.nature.projected]
    par = [plan for plan in plans if plan.product.bonus]
    expenses = [key for key in (*EXPENSES, "inflation") if key not in OUTSIDE_THE_RESERVE]
    approval = (
        f"They are keyed into {result.run['basis']}, which the program reads beside the policy data. "
        f"It is {result.run['basis_approval']}."
    )
    title, changes = basis_changes(result)
    sections = {
        "a. How the policy data is accessed": _data(result),
        "b. How the bases are supplied to the system": [("All", approval)],
        "I. Interest": _in_words(projected, ["interest"]),
        "II. Mortality and morbidity": _in_words(projected, ["mortality", "mortality_improvement", "incidence"]),
        "III. Expenses": _in_words(projected, expenses),
        "IV. Bonus rates": _in_words(par, ["bonus_rate", "terminal_bonus"]),
        "V. Policyholders' reasonable expectations": _expectations(result, bool(par)),
        "VI. Taxation and shareholder transfers": _in_words(par, ["tax", "shareholder_share"]),
        "VII. Claims incurred but not reported": _ibnr(result, assumptions),
        "VIII. Change in methods or bases": [("" if place else title, each) for place, each in enumerate(changes)],
    }
    for section, statements in sections.items():
        yield from ((section, *each) for each in list(statements) or [("All", "None.")])


def _data(result: Result) -> list[tuple[str, str]]:
    (sent,) = result.rows(
        "select count(branch) as branches, count(distinct (zone, division)) filter (where division is not null) "
        "as divisions, "
        "count(distinct zone) filter (where zone <> 'corporate') as zones, count(*) filter (where zone = "
        "'corporate') as central from offices"
    )
    offices = (
        counted(sent["branches"], "branch", "branches"),
        counted(sent["divisions"], "division"),
        counted(sent["zones"], "zone"),
    )
    senders = ["{} in {} and {}".format(*offices)] * bool(sent["zones"]) + ["the corporate office"] * bool(
        sent["central"]
    )
    summary = result.summary
    ran = result.rows("from checks where outcome <> 'not_run'")
    compared = [
        each["check_id"]
        for each in ran
        if each["category"] == "Independent sources" or each["check_id"] in (*LEVELS, "roll_forward")
    ]
    return [
        (
            "Extracts",
            f"Policy files as at {long_date(summary.valuation_date)} came from {' and from '.join(senders)}. "
            f"Of {grouped(summary.rows_read)} rows, {grouped(summary.accepted)} were accepted and "
            f"{grouped(summary.held_out)} held out.",
        ),
        (
            "Checks",
            f"{counted(len(ran), 'check')} ran, of which {len(summary.failed_checks)} had findings."
            + (f" The reconciliations were: {', '.join(compared)}." if compared else ""),
        ),
    ]


def _in_words(plans: Sequence[Plan], keys: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Products of one class that share all these assumptions are stated together."""
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for plan in plans:
        terms = []
        for key in (key for key in keys if plan.has(key)):
            rules = (
                replace(rule, margin=None, conditions=tuple(each for each in rule.conditions if each.fact != "product"))
                for rule in rules_of(plan, key)
            )
            terms.append(
                f"{words(key)}: {in_words(tuple(rules))}{' (illustrative)' * plan.assumptions[key].illustrative}."
            )
        if terms:
            alike[class_name(dict(zip(CLASS, plan.product.business_class, strict=True))), " ".join(terms)].append(
                plan.code
            )
    for (name, text), codes in sorted(alike.items()):
        yield f"{name} ({', '.join(codes)})", text


def _expectations(result: Result, has_bonus: bool) -> Iterator[tuple[str, str]]:
    if has_bonus:
        yield (
            "Participating business",
            "Future bonus is reserved for at the rates above, with its tax and shareholders' transfer.",
        )
    for fund in result.rows("from par_funds"):
        rate = fund["supportable_bonus_rate"]
        supports = (
            "no bonus rate from 0 to 30% makes them equal"
            if rate is None
            else f"they are equal at a bonus of {rate:.2%}"
        )
        yield (
            fund["name"],
            f"The asset share is {rupees(fund['asset_share'])} and the reserves {rupees(fund['reserve'])}; {supports}.",
        )


def _ibnr(result: Result, assumptions: Assumptions) -> Iterator[tuple[str, str]]:
    amounts = {row["name"]: row["amount"] for row in result.summary.company_reserves}
    for name, each in assumptions.company_level.items():
        if isinstance(each, Ibnr):
            how = {
                "chain_ladder": f"a chain ladder by {each.period}",
                "average_claims": (
                    f"{each.multiple or 0:g} × the average monthly claims of the last {each.months} months"
                ),
                "risk_charges": f"{each.multiple or 0:g} × a month's risk charges",
            }
            yield (
                ", ".join([*each.segments, *each.products]) or "All",
                f"{rupees(amounts.get(name))}, by {how[each.method]}.",
            )
