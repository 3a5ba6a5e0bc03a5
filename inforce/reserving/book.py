"""The reserve stage: every batch of accepted policies through the valuer."""

from datetime import date
from pathlib import Path

from inforce.parallel import spread
from inforce.reserving.valuer import Valuer
from inforce.schemas.checks import unless
from inforce.schemas.policies import with_measures
from inforce.schemas.words import counted
from inforce.settings.assumptions import Assumptions
from inforce.store.parts import parts, read_parts, scan_part, write_outcomes, write_part


def value_book(validated: Path, assumptions: Assumptions, valuation_date: date, out: Path) -> str:
    batches = parts(validated, "policies")
    columns = {name for path in batches for name in scan_part(path).collect_schema()}
    valuer = Valuer(assumptions)

    def value(path: Path) -> int:
        policies = with_measures(read_parts([path]), assumptions.products, valuation_date)
        assumptions.check_columns(columns, assumptions.plans if policies.height else ())
        valuation = valuer.value(policies)
        write_part(valuation.reserves, out, "reserves", path.stem)
        write_part(valuation.findings, out, "findings", path.stem)
        return valuation.reserves["reserve"].count()

    valued = spread(value, batches)
    write_outcomes(unless(None, "no_assumption", "blank_condition"), out)
    return f"{counted(sum(valued), 'reserve')} on {assumptions.basis_file}"
