"""The persistency stage."""

from datetime import date
from pathlib import Path

from inforce import sql
from inforce.schemas.company import Persistency
from inforce.store.database import Database
from inforce.store.parts import part_path


def measure_persistency(
    policies: Path, settings: Persistency, group_products: list[str], valuation_date: date, out: Path
) -> str:
    with Database(out) as database:
        database.attach(policies, "closing")
        query = sql.query("persistency/persistency")
        database.export(
            query,
            part_path(out, "persistency"),
            valuation_date=valuation_date,
            group_products=group_products,
            **settings.model_dump(),
        )
    return "months 13 to 61"
