"""The report stage: the other stages' outputs into one database, and the reports from that."""

import shutil
from pathlib import Path

import polars as pl

from inforce import sql
from inforce.basis.listing import assumptions_table
from inforce.experience import persistency
from inforce.intake.load import POLICIES_DATABASE
from inforce.pipeline.quarter import Quarter, versions
from inforce.pipeline.valuation import create_valuation
from inforce.reconciliation import reconcile
from inforce.reports.exceptions import write_exceptions
from inforce.reports.html import write_report
from inforce.schemas.checks import FINDINGS, unless
from inforce.schemas.steps import STEPS
from inforce.store.database import Database
from inforce.store.files import remove
from inforce.store.parts import parts, read_parts, write_outcomes, write_part
from inforce.store.results import DATABASE, EXCEPTIONS, FORMAT_VERSION, REPORT

_CHECKING_STAGES = ("validate", "reconcile", "reserve", "company_reserve", "opening_reserve", "analyse", "persistency")
_COPIED = {
    **dict.fromkeys(reconcile.TABLES, "reconcile"),
    **dict.fromkeys(("opening_reserves", "opening_liability"), "opening_reserve"),
    **dict.fromkeys(("par_funds", "asset_shares"), "company_reserve"),
    **dict.fromkeys(persistency.TABLES, "persistency"),
    **dict.fromkeys(("experience", "study"), "experience"),
    **dict.fromkeys(("last_year_liability", "last_year_basis"), "last_year"),
    "policy_changes": "analyse",
    "sensitivities": "sensitivities",
}


def assemble(quarter: Quarter, out: Path) -> str:
    def stage_parts(table: str, *stages: str) -> list[Path]:
        return [path for stage in stages for path in parts(quarter.stage_folder(stage), table)]

    own = out / "own"
    _check_approval(quarter, own)
    shutil.copyfile(quarter.stage_folder("load") / POLICIES_DATABASE, out / DATABASE)
    with Database(out) as database:
        database.attach(out / DATABASE, "valuation", write=True)
        database.execute("use valuation")
        database.keep("run", _run_table(quarter))
        database.keep("assumptions", assumptions_table(quarter.assumptions))
        create_valuation(database, quarter.assumptions, *map(quarter.stage_folder, ("reserve", "company_reserve")))
        for table, stage in _COPIED.items():
            database.keep(table, stage_parts(table, stage))
        database.view("found", stage_parts("findings", *_CHECKING_STAGES) + parts(own, "findings"))
        database.view("extracted", stage_parts("files", "validate"))
        database.view("validated_movements", stage_parts("movements", "validate"))
        database.view("policy_steps", stage_parts("policy_steps", "analyse"))
        database.register(
            "outcomes",
            _outcomes(quarter, read_parts(stage_parts("outcomes", *_CHECKING_STAGES) + parts(own, "outcomes"))),
        )
        database.create("closing_liability", "results/liability_lines")
        for table in ("findings", "checks", "files", "movements", "reserve_change"):
            database.create(table, f"results/{table}", steps=list(STEPS))
        database.execute(f"create view liability as {sql.query('results/liability')}")
        database.execute(f"create view persistency_policies as {sql.query('persistency/persistency_policies')}")
        write_report(database, out / REPORT)
        write_exceptions(database.batches(sql.query("summaries/exceptions")), out / EXCEPTIONS)
        database.save("valuation")
    remove(own)
    return f"{DATABASE} and {REPORT}"


def _check_approval(quarter: Quarter, folder: Path) -> None:
    required, file = quarter.company.require_basis_approval, quarter.assumptions.basis_file
    command = f"inforce basis approve --date {Path(file).stem} --by NAME"
    message = f"it is {quarter.approval.state}. Once a second person has checked it: {command}"
    found = [{"check_id": "basis_approval", "file": file, "message": message}] * (
        required and not quarter.approval.holds
    )
    write_part(pl.DataFrame(found, schema=FINDINGS), folder, "findings")
    write_outcomes(unless(None if required else "require_basis_approval is off", "basis_approval"), folder)


def _run_table(quarter: Quarter) -> pl.DataFrame:
    row = {
        "format_version": FORMAT_VERSION,
        "inforce_version": versions()["inforce"],
        "company": quarter.company.company,
        "valuation_date": quarter.date,
        "opening_date": quarter.opening_date,
        "basis": quarter.assumptions.basis_file,
        "basis_approval": quarter.approval.state,
        **quarter.company.persistency.model_dump(exclude={"by"}),
    }
    return pl.DataFrame([row], schema_overrides={"opening_date": pl.Date})


def _outcomes(quarter: Quarter, reported: pl.DataFrame) -> pl.DataFrame:
    catalogue = pl.DataFrame(quarter.company.catalogue()).rename({"id": "check_id"}).with_row_index("place")
    if silent := set(catalogue["check_id"]) ^ set(reported["check_id"]):
        raise RuntimeError(f"the stages and the catalogue disagree on these checks: {sorted(silent)}")
    return catalogue.join(reported, on="check_id", validate="1:1").with_columns(
        severity=pl.when("crashed").then(pl.lit("error")).otherwise("severity")
    )
