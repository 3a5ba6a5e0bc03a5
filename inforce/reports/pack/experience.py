"""The sections on persistency and on actual against expected."""

from inforce import sql
from inforce.figures import long_date, percent
from inforce.reports.pack.model import LAKHS, Column, Listing, Result, Section, Table, total, words
from inforce.reports.summary import Row
from inforce.schemas.words import counted

MONTHS = (13, 25, 37, 49, 61)
BUSINESS = {"regular": "Regular and limited premium", "single": "Single premium and fully paid"}
_LARGEST = 15
_WIDEST_RATIO = 2.5


def conventions(result: Result) -> str:
    run = result.run
    deaths = "leave both sides" if run["exclude_deaths_and_maturities"] else "stay in the exposure"
    stored = result.rows("from persistency where last_year_is_stored limit 1")
    return (
        "Individual base policies, less free-look cancellations, with "
        f"{counted(run['grace_months'], 'month')} of grace. "
        f"Deaths and maturities with premiums up to date {deaths}. A dash is an empty cohort. Last year's ratios are "
        + ("as reported then." if stored else "as today's data shows them, there being no result for that date.")
    )


def ratios(result: Result) -> dict[tuple[str, int, str, str], Row]:
    return {
        (row["business"], row["month"], row["period"], row["measure"]): row for row in result.rows("from persistency")
    }


def persistency(result: Result) -> Section:
    found = ratios(result)
    rows = [
        {"business": title, "month": month, "policies": found[business, month, "year", "count"]["exposure"]}
        | {
            f"{measure} {key}": found[business, month, "year", measure][key]
            for measure in ("premium", "count")
            for key in ("ratio", "last_year_ratio")
        }
        for business, title in BUSINESS.items()
        for month in MONTHS
    ]
    lines = {"This year": "premium ratio", "Last year": "premium last_year_ratio"}
    curves = [
        (name, [(row["month"], row[key]) for row in rows[: len(MONTHS)] if row[key] is not None])
        for name, key in lines.items()
    ]
    company = Table(
        "For the year",
        [
            Column("month", "Month", "count"),
            Column("policies", "Policies", "count"),
            *(
                Column(f"{measure} {key}", heading, "percent", f"By {measure}")
                for measure in ("premium", "count")
                for key, heading in (("ratio", "This year"), ("last_year_ratio", "Last year"))
            ),
        ],
        rows,
        conventions(result),
        "Persistency",
        group=Column("business", "Business"),
        curves=[curve for curve in curves if curve[1]],
    )
    sums = [Column(key, words(key), "paisa") for key in ("exposure", "persisting")]
    every = Listing(
        "Persistency in every breakdown",
        "Persistency by",
        [
            *(Column(key, words(key)) for key in ("dimension", "value", "business", "period", "measure")),
            Column("month", "Month", "count"),
            *sums,
            *(Column(key, words(key), "percent") for key in ("ratio", "last_year_ratio")),
        ],
        "from persistency_by where period = 'year' and business = 'regular' and exposure > 0",
        "Regular premium, for the year. The persistency_by table has the rest.",
    )
    return Section("persistency", "Persistency", [company, _cohort(result), _breakdown(result)], listings=[every])


def _cohort(result: Result) -> Table:
    rows = result.rows("from persistency_cohorts where month = 13 and business = 'regular'")
    rows = [row | {"start_month": f"{row['start_month']:%B %Y}"} for row in rows]
    if rows:
        whole = total(rows, ("policies", "premium", "persisting_policies", "persisting_premium"), start_month="Total")
        rows.append(whole | {"ratio": whole["persisting_premium"] / whole["premium"] if whole["premium"] else None})
    columns = [
        Column("start_month", "Commenced"),
        *(
            Column(f"{prefix}{key}", words(key), "count" if key == "policies" else "money", over)
            for prefix, over in (("", "Written"), ("persisting_", "Persisting"))
            for key in ("policies", "premium")
        ),
        Column("ratio", "By premium", "percent"),
    ]
    note = "Regular premium, annualised, as in Annexure A."
    return Table("The 13th-month cohort", columns, rows, note, "Cohort", unit=LAKHS, if_empty="No policy is in it.")


def _breakdown(result: Result) -> Table:
    rows = result.rows(sql.query("summaries/persistency_by"), limit=_LARGEST)
    columns = [
        Column("value", "Value"),
        Column("premium", "Premium at 13", "money"),
        *(Column(f"month_{month}", str(month), "percent", "By premium, at month") for month in MONTHS),
    ]
    return Table(
        "Regular premium, by part of the book",
        columns,
        [row | {"dimension": f"By {row['dimension']}", "value": row["value"] or "blank"} for row in rows],
        f"At most the {_LARGEST} largest of each kind. inforce persistency lists the policies behind any figure.",
        group=Column("dimension", "Dimension"),
        unit=LAKHS,
        if_empty="No policy is in a cohort.",
    )


def experience(result: Result) -> Section:
    (study,) = result.rows("from study")
    rows = result.rows(sql.query("summaries/experience"))
    note = (
        f"Individual base policies, from {long_date(study['first_day'])} to {long_date(study['last_day'])}. "
        "Expected is "
        f"the valuation basis, with its margins. Intervals are at {percent(study['confidence']).replace('.00', '')}."
    )
    for kind in ("deaths", "lapses", "surrenders"):
        if (known := study[f"{kind}_known_from"]) and known > study["first_day"]:
            note += f" The extracts seem to have dropped earlier {kind}, so their study starts on {long_date(known)}."
    if study["exits_known_from"] > study["first_day"]:
        note += f" Exits are known only from {long_date(study['exits_known_from'])}."
    if study["unknown_exits"]:
        note += f" {counted(study['unknown_exits'], 'policy', 'policies')} left the extracts for no known reason."
    if study["undated_exits"]:
        note += f" {counted(study['undated_exits'], 'exit')} with no date could not be counted."
    tables = [
        _decrement(title, [row for row in rows if row["decrement"] == name], study["age_band"])
        for name, title in (("death", "Deaths"), ("lapse", "Lapses"), ("surrender", "Surrenders"))
    ]
    by_product = Listing(
        "Experience by product",
        "Experience by product",
        [
            *(Column(key, words(key)) for key in ("decrement", "measure", "product")),
            *(Column(key, words(key), "count") for key in ("policy_year", "age_band")),
            *(Column(key, words(key), "number") for key in ("exposure", "actual", "expected")),
            *(
                Column(f"{key}{end}", words(key + end), "percent")
                for key in ("rate", "ratio")
                for end in ("", "_low", "_high")
            ),
        ],
        "from experience where product is not null and policy_year is null and age_band is null",
        "The experience table also has each product by policy year and age.",
    )
    return Section("experience", "Actual against expected", tables, note, [by_product])


def _decrement(title: str, rows: list[Row], band: int) -> Table:
    def shown(row: Row) -> Row:
        ends = [row[key] for key in ("ratio_low", "ratio", "ratio_high")]
        interval = None if None in ends else tuple(min(1, end / _WIDEST_RATIO) for end in (*ends, 1))
        if row["policy_year"] is not None:
            return row | {"split": "By policy year", "part": str(row["policy_year"]), "interval": interval}
        if (age := row["age_band"]) is not None:
            return row | {
                "split": "By age",
                "part": f"{age} to {age + band - 1}" if band > 1 else str(age),
                "interval": interval,
            }
        return row | {"part": "All", "style": "total", "interval": interval}

    ends = (("", "Rate"), ("_low", "Low"), ("_high", "High"))
    columns = [
        Column("part", "Year or age"),
        Column("exposure", "Years exposed", "count"),
        Column("actual", "Actual", "count"),
        *(Column(f"rate{end}", heading, "percent", "Observed") for end, heading in ends),
    ]
    if has_rates := any(row["expected"] is not None for row in rows):
        columns += [
            Column("expected", "Expected", "number"),
            Column("ratio", "Count", "percent", "Actual over expected"),
            Column("interval", "Interval", "interval", "Actual over expected"),
            Column("ratio_by_amount", "Amount", "percent", "Actual over expected"),
        ]
    note = "The upright line is 100%." if has_rates else "The basis has no rate to compare with."
    if has_rates and any(row["exposure_without_rate"] > 1e-6 for row in rows):
        note += " Expected and the ratios leave out the exposure for which the basis has no rate."
    return Table(
        title, columns, list(map(shown, rows)), note, title, Column("split", "Split"), if_empty="There is no exposure."
    )
