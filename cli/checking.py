"""`check`. Branches run it on Windows, so it keeps clear of Prefect and of anything that needs POSIX."""

import calendar
from datetime import date
from pathlib import Path

from inforce.cli.terminal import say, show, show_table
from inforce.errors import SettingsError
from inforce.figures import finding_line, grouped
from inforce.intake.one_file import CheckedFile, check_file, choose_layout
from inforce.schemas.company import Company
from inforce.schemas.words import counted
from inforce.settings.load import COMPANY_FILE, as_date, load_company, load_products, month_end

_FINDINGS_A_CHECK = 50


def check(file: Path, workspace: Path | None, date_text: str | None, layout_name: str | None) -> int:
    if not file.is_file():
        raise SettingsError(f"{file} is not a file. Name one policy file.")
    candidates = (Path(), *file.absolute().parents)
    root = workspace or next((folder for folder in candidates if (folder / COMPANY_FILE).is_file()), None)
    company, products = (load_company(root), load_products(root)) if root else (Company(company="none"), None)
    day = month_end(date_text) if date_text else _date_of(file)
    name, layout = choose_layout(file, company, layout_name)
    checked = check_file(file, layout, company, products, day)

    if checked.reading.columns:
        how = {**checked.reading.how, **({"layout": name} if name else {}), "valuation date": day}
        show_table(("Read as", ""), how.items())
        show()
        columns = checked.reading.columns.items()
        examples = {ours: "" if value is None else value for ours, value in checked.examples.items()}
        show_table(
            ("Column", "From", "First value"), [(ours, theirs, examples.get(ours, "")) for ours, theirs in columns]
        )
        show()
    if products is None:
        say(
            "There is no workspace here, so products and their limits were not checked. Name one with -w DIR.", "yellow"
        )
    return _show_findings(checked)


def _show_findings(checked: CheckedFile) -> int:
    findings = checked.findings
    shown = (
        findings.group_by("check_id", maintain_order=True)
        .head(_FINDINGS_A_CHECK)
        .sort("sheet", "line", maintain_order=True)
    )
    for finding in shown.iter_rows(named=True):
        show(f"{finding['severity']}: {finding_line(finding)}")
    if shown.height < findings.height:
        show(f"… and {grouped(findings.height - shown.height)} more of the same kinds.")
    if checked.starter_layout:
        show(f"\nA layout to start from, for inforce.toml:\n\n{checked.starter_layout}\n")
    errors, rows = findings.filter(severity="error").height, checked.reading.rows
    counts = f"{counted(rows, 'row')}: {rows - checked.held_out:,} accepted, {checked.held_out:,} held out."
    verdict = f"{counted(errors, 'error')}, {counted(findings.height - errors, 'warning')}."
    show(f"{counts} {verdict}", "bold red" if errors else "bold green")
    return 3 if errors else 0


def _date_of(file: Path) -> date:
    today = date.today()
    in_path = next(filter(None, map(as_date, reversed(file.absolute().parts))), None)
    day = in_path or today
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])
