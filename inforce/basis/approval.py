"""A second person's approval, bound to what the basis and its tables say. Comments and layout do not count."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import tomli_w

from inforce.errors import SettingsError
from inforce.schemas.basis import RATES_OF_BASIS
from inforce.schemas.rules import Between, Rule
from inforce.schemas.words import squash
from inforce.settings.assumptions import Assumptions
from inforce.settings.documents import read_document
from inforce.store.files import digest_of, write_text


@dataclass(frozen=True)
class Approval:
    holds: bool
    state: str


def content_digest(assumptions: Assumptions) -> str:
    """Only what was set goes in, so that a later release, with more keys, finds the same digest."""
    basis = assumptions.basis
    content: dict[str, object] = {"file": assumptions.basis_file, "prepared_by": basis.prepared_by}
    content["segments"] = {code: product.segment for code, product in assumptions.products.items()}
    for heading, section in basis.sections().items():
        for key in section.model_fields_set:
            value = getattr(section, key)
            content[f"{heading} {key}"] = [_terms(rule) for rule in value] if key in RATES_OF_BASIS else value
            for name in (rule.table for rule in value if rule.table) if key in RATES_OF_BASIS else ():
                # A rule that every product overrides is never resolved, and its table is never read.
                if table := assumptions.tables.get(name):
                    content[f"table {name}"] = sorted(table.ultimate.items()), sorted(table.select.items())
    return digest_of(
        content | {heading: each.model_dump(exclude_unset=True) for heading, each in basis.company_level().items()}
    )


def _terms(rule: Rule) -> object:
    def bound(value: object) -> object:
        return float(value) if isinstance(value, int) else value

    conditions = [
        (each.fact, (bound(each.low), bound(each.high)) if isinstance(each, Between) else each.texts)
        for each in rule.conditions
    ]
    return conditions, rule.value, rule.table, rule.factor, rule.age_shift, rule.select, rule.margin


def approval_file(assumptions: Assumptions) -> str:
    return f"approvals/{Path(assumptions.basis_file).name}"


def approval_of(root: Path, assumptions: Assumptions) -> Approval:
    records = _records(root, assumptions)
    digest = content_digest(assumptions)
    for record in reversed(records):
        if record["sha256"] == digest and not _is_preparer(record["by"], assumptions):
            return Approval(True, f"approved by {record['by']} on {record['at'][:10]}")
    if records:
        return Approval(
            False, f"not approved, as it, a table or a segment has changed since {records[-1]['by']} approved it"
        )
    return Approval(False, "not approved")


def approve(root: Path, assumptions: Assumptions, by: str, at: datetime | None = None) -> str:
    """Adds to the basis's record of approvals, and returns the digest approved."""
    if not squash(by):
        raise SettingsError("--by needs the name of the person who checked the basis.")
    if _is_preparer(by, assumptions):
        raise SettingsError(
            f"{assumptions.basis_file} was prepared by {assumptions.basis.prepared_by}. Someone else must approve it."
        )
    record = {
        "by": by.strip(),
        "at": (at or datetime.now(UTC)).isoformat(timespec="seconds"),
        "sha256": content_digest(assumptions),
    }
    (root / "approvals").mkdir(exist_ok=True)
    write_text(root / approval_file(assumptions), tomli_w.dumps({"approval": [*_records(root, assumptions), record]}))
    return record["sha256"]


def _is_preparer(name: str, assumptions: Assumptions) -> bool:
    return squash(name) == squash(assumptions.basis.prepared_by or "")


def _records(root: Path, assumptions: Assumptions) -> list[dict[str, str]]:
    file = approval_file(assumptions)
    records = read_document(root, file).get("approval") if (root / file).exists() else []
    whole = isinstance(records, list) and all(
        isinstance(each, dict) and all(isinstance(each.get(key), str) for key in ("by", "at", "sha256"))
        for each in records
    )
    if not whole or not isinstance(records, list):
        raise SettingsError(
            f"{file} is not a record of approvals. Restore it, or remove it and approve the basis again."
        )
    return records
