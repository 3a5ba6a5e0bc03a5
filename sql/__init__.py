"""One query per file. Values reach a query as parameters, never as text."""

from pathlib import Path


def query(name: str) -> str:
    """The text of `sql/NAME.sql`."""
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
