"""The opening position: last quarter's results if it has any, and otherwise its extracts, loaded and valued."""

import shutil
from pathlib import Path

import polars as pl

from inforce import sql
from inforce.intake.extract import ChangedWhileReadError
from inforce.intake.load import POLICIES_DATABASE, load
from inforce.intake.validate import validate_extract
from inforce.pipeline.quarter import Quarter
from inforce.schemas.checks import FINDINGS, unless
from inforce.schemas.words import counted
from inforce.store.database import Database
from inforce.store.files import digest_of_file, remove
from inforce.store.parts import part_path, parts, write_outcomes, write_part
from inforce.store.results import attach_results

_RESERVES = {"segment": pl.String, "product": pl.String, "reserve": pl.Float64}


def load_opening(quarter: Quarter, out: Path) -> str:
    if quarter.opening_date is None:
        return "there is no earlier quarter"
    if quarter.opening_results:
        # A copy, since anyone who has the original open in a DuckDB client holds a lock on it.
        copy = shutil.copyfile(quarter.opening_results, out / POLICIES_DATABASE)
        if digest_of_file(copy) != quarter.opening_digest:
            raise ChangedWhileReadError(f"the result for {quarter.opening_date} changed while it was being read.")
        with Database(out) as database:
            attach_results(database, copy, "earlier", quarter.opening_results)
        return f"from the result for {quarter.opening_date}"
    extracted, validated = out / "extracted", out / "validated"
    extracted.mkdir()
    validated.mkdir()
    quarter.extraction(quarter.opening_date).run(extracted, None)
    validate_extract(extracted, quarter.products, quarter.opening_date, validated)
    load(validated, out)
    for table in ("policies", "held_out", "files", "units", "navs"):
        (validated / table).rename(out / table)
    remove(extracted)
    remove(validated)
    return f"from the extracts of {quarter.opening_date}"


def value_opening(quarter: Quarter, out: Path) -> str:
    loaded, day = quarter.stage_folder("opening"), quarter.opening_date
    with Database(out) as database:
        database.register("reserves", pl.DataFrame(schema=_RESERVES))
        source, done, problems = "reserves", "there is no earlier quarter", []
        if day:
            database.attach(loaded / POLICIES_DATABASE, "earlier")
            if quarter.opening_results:
                database.execute("create temp view files as from earlier.files")
                source, done = "earlier.reserves", f"as stored for {day}"
            else:
                database.view("files", parts(loaded, "files"))
                done = f"no basis was in effect on {day}"
            if quarter.opening_assumptions:
                from inforce.reserving.book import value_book

                done = value_book(loaded, quarter.opening_assumptions, day, out / "valued")
                database.view("valued", parts(out / "valued", "reserves"))
                source = "valued"
            (counts,) = database.rows(sql.query("checks/opening_data"), source=source)
            problems = [counted(count, kind.replace("_", " ")) for kind, count in counts.items() if count]
        database.export(sql.query("results/reserve_totals"), part_path(out, "opening_reserves"), source=source)
    remove(out / "valued")
    message = (
        f"the opening at {day} has {' and '.join(problems)}, so its figures are incomplete. See: inforce run {day}"
    )
    found = [{"check_id": "opening_data", "message": message}] if problems else []
    if restated := quarter.opening_restatements():
        files = f"{counted(len(restated), 'file')} of {day}, such as {next(iter(restated))}"
        message = (
            f"the opening is a result made before a change to {files}. Undo the change, or first: inforce run {day}"
        )
        found.append({"check_id": "opening_data", "message": message})
    write_part(pl.DataFrame(found, schema=FINDINGS), out, "findings")
    write_outcomes(unless(None if day else done, "opening_data"), out)
    return done
