"""The stages of a quarter-end: what each reads, what else it depends on, and the function that does it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from inforce.experience.persistency import measure_persistency
from inforce.intake.load import POLICIES_DATABASE, load
from inforce.intake.validate import CONTROL_TABLES, POLICY_TABLES, validate_extract
from inforce.pipeline import opening
from inforce.pipeline.assemble import assemble
from inforce.pipeline.quarter import Quarter
from inforce.reconciliation.reconcile import Position, reconcile
from inforce.schemas.products import Products
from inforce.schemas.rules import in_words
from inforce.settings.assumptions import Assumptions
from inforce.store.files import digest_of

Ingredients = dict[str, str]
EVERYTHING = ()


@dataclass(frozen=True)
class Stage:
    name: str
    reads: Mapping[str, tuple[str, ...]]
    """The stages that it builds on, and which of their outputs."""
    ingredients: Callable[[Quarter], Ingredients]
    """Everything else that its outputs depend on, each under a name that can explain a rerun."""
    work: Callable[[Quarter, Path, Path | None], str]
    """Writes into the first folder and says what it did. The second is its last output, if that is fit to reuse."""


def _extracts(quarter: Quarter, day: date, prefix: str = "") -> Ingredients:
    files = quarter.extraction(day).digests
    layouts = dict(quarter.company.layout_for(file) for file in files)
    chosen = {file: name for file in files if (name := quarter.company.layout_for(file)[0])}
    return {
        **{f"{prefix}{file}": digest for file, digest in files.items()},
        **{f"layout {name}": digest_of(each.model_dump(exclude={"files"})) for name, each in layouts.items() if name},
        **{f"layout of {prefix}{file}": name for file, name in chosen.items()},
    }


def _product_terms(products: Products) -> Ingredients:
    """What the row checks read of each product. Its rates are not among them."""
    return {
        f"terms of {code}": digest_of(
            each.model_dump(include={"kind", "bonus", "limits", "surrender_after_years", "lapsed_reserve"}),
            bool(each.surrender_factor),
            bool(each.guaranteed_addition),
            each.longest_guarantee,
            each.always_returns_price,
            each.nature,
        )
        for code, each in products.items()
    }


def _assumptions(assumptions: Assumptions) -> Ingredients:
    found = {"basis": assumptions.basis_file}
    for code, plan in assumptions.plans.items():
        rates = set(plan.assumptions) | {"name", "limits", "illustrative"}
        found[f"terms of {code}"] = digest_of(
            plan.product.model_dump(exclude=rates), plan.last_birthday, plan.prudent_withdrawals
        )
        for each in plan.assumptions.values():
            if each.source:
                scope = (
                    each.source.partition("[")[2].removesuffix("]").removeprefix("segment.").removeprefix("product.")
                )
                found[f"default {each.name}" if scope == "default" else f"{each.name} of {scope}"] = in_words(
                    each.rules
                )
        found[f"assumptions of {code}"] = digest_of(
            [(each.source, repr(each.rules)) for each in plan.assumptions.values()]
        )
    return found | {f"table {name}": digest_of(repr(table)) for name, table in assumptions.tables.items()}


def _opening(quarter: Quarter) -> Ingredients:
    day = quarter.opening_date
    if day is None:
        return {"opening date": "none"}
    if quarter.opening_digest:
        return {"opening date": str(day), f"the result for {day}": quarter.opening_digest}
    return {"opening date": str(day), **_extracts(quarter, day, f"{day}/"), **_product_terms(quarter.products)}


def _opening_reserve(quarter: Quarter) -> Ingredients:
    restated = {
        f"a change to {quarter.opening_date}/{file}": digest_of(now)
        for file, now in quarter.opening_restatements().items()
    }
    return _assumptions(quarter.opening_assumptions) if quarter.opening_assumptions else restated


def _controls(quarter: Quarter) -> Ingredients:
    checks = quarter.company.checks
    return {
        **{
            f"check {name}": digest_of(each.model_dump(exclude={"severity"}))
            for name, each in checks.items()
            if each.tolerance or each.fails_when
        },
        **{f"terms of {code}": digest_of(each.revival_years, each.nature) for code, each in quarter.products.items()},
        "required_sources": ", ".join(quarter.company.required_sources) or "none",
    }


def _presentation(quarter: Quarter) -> Ingredients:
    return {
        "company": quarter.company.company,
        "approval of the basis": quarter.approval.state,
        "require_basis_approval": str(quarter.company.require_basis_approval).lower(),
        **{f"severity of {each.id}": each.severity for each in quarter.company.catalogue()},
        **{name: digest_of(document) for name, document in quarter.assumptions.documents.items()},
        **{f"table {name}": digest_of(repr(table)) for name, table in quarter.assumptions.tables.items()},
        "settings of checks and persistency": digest_of(quarter.company.model_dump(include={"checks", "persistency"})),
    }


def _reconcile(quarter: Quarter, out: Path, _: Path | None) -> str:
    closing = Position(quarter.stage_folder("load") / POLICIES_DATABASE, quarter.date)
    earlier = quarter.stage_folder("opening") / POLICIES_DATABASE
    start = Position(earlier, quarter.opening_date) if quarter.opening_date else None
    return reconcile(closing, start, quarter.stage_folder("validate"), quarter.company, quarter.products, out)


def _reserve(quarter: Quarter, out: Path, _: Path | None) -> str:
    from inforce.reserving.book import value_book  # numba is slow to import, and `status` has no use for it.

    return value_book(quarter.stage_folder("validate"), quarter.assumptions, quarter.date, out)


def _company_level(quarter: Quarter) -> Ingredients:
    asked = {
        f"[{name}]": digest_of(each.model_dump(exclude_unset=True))
        for name, each in quarter.assumptions.company_level.items()
    }
    return asked | _assumptions(quarter.assumptions)


def _company_reserve(quarter: Quarter, out: Path, _: Path | None) -> str:
    from inforce.reserving.company.stage import CompanyReserves

    folders = quarter.stage_folder("validate"), quarter.stage_folder("reserve")
    return CompanyReserves(*folders, quarter.assumptions, quarter.date, out).run()


def _group_products(quarter: Quarter) -> list[str]:
    return [code for code, product in quarter.products.items() if product.nature.group]


def _persistency(quarter: Quarter, out: Path, _: Path | None) -> str:
    policies = quarter.stage_folder("load") / POLICIES_DATABASE
    return measure_persistency(policies, quarter.company.persistency, _group_products(quarter), quarter.date, out)


_STAGES = (
    Stage(
        "extract",
        {},
        lambda quarter: _extracts(quarter, quarter.date),
        lambda quarter, out, earlier: quarter.extraction(quarter.date).run(out, earlier),
    ),
    Stage(
        "validate",
        {"extract": EVERYTHING},
        lambda quarter: _product_terms(quarter.products),
        lambda quarter, out, _: validate_extract(quarter.stage_folder("extract"), quarter.products, quarter.date, out),
    ),
    Stage(
        "load",
        {"validate": POLICY_TABLES},
        lambda _: {},
        lambda quarter, out, _: load(quarter.stage_folder("validate"), out),
    ),
    Stage("opening", {}, _opening, lambda quarter, out, _: opening.load_opening(quarter, out)),
    Stage(
        "reconcile",
        {"validate": ("files", *CONTROL_TABLES), "load": EVERYTHING, "opening": EVERYTHING},
        lambda quarter: {**_controls(quarter), "opening date": str(quarter.opening_date or "none")},
        _reconcile,
    ),
    Stage(
        "reserve",
        {"validate": ("policies", "held_out", "units", "navs")},
        lambda quarter: _assumptions(quarter.assumptions),
        _reserve,
    ),
    Stage(
        "company_reserve",
        {"validate": ("policies", "claims", "files"), "reserve": ("reserves",)},
        _company_level,
        _company_reserve,
    ),
    Stage(
        "opening_reserve",
        {"opening": EVERYTHING},
        _opening_reserve,
        lambda quarter, out, _: opening.value_opening(quarter, out),
    ),
    Stage(
        "persistency",
        {"load": EVERYTHING},
        lambda quarter: {
            **{name: str(value).lower() for name, value in quarter.company.persistency},
            "group products": ", ".join(_group_products(quarter)) or "none",
        },
        _persistency,
    ),
    Stage(
        "report",
        dict.fromkeys(
            ("validate", "load", "reconcile", "reserve", "company_reserve", "opening_reserve", "persistency"),
            EVERYTHING,
        ),
        _presentation,
        lambda quarter, out, _: assemble(quarter, out),
    ),
)

# In an order in which each comes after those that it reads.
STAGES = {stage.name: stage for stage in _STAGES}
LAST_STAGE = "report"


def with_dependants(name: str) -> set[str]:
    found = {name}
    for stage in STAGES.values():
        if found & stage.reads.keys():
            found.add(stage.name)
    return found
