"""Formulas that were never calculated. A script that writes one stores 0, or nothing, as its result."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree


def formulas_without_results(path: Path, sheet: str) -> Iterator[str]:
    """Their cell references. Only an xlsx file can have any."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as book:
        if "xl/workbook.xml" not in book.namelist():
            return
        index, links = (
            ElementTree.fromstring(book.read(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(each for each in index.iterfind(".//{*}sheet") if each.get("name") == sheet)
        link = next(value for name, value in entry.items() if name.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        cells = ElementTree.fromstring(book.read(target[1:] if target.startswith("/") else f"xl/{target}"))
    for cell in cells.iterfind(".//{*}c"):
        if cell.find("{*}f") is not None and cell.findtext("{*}v") in (None, "", "0"):
            yield cell.get("r", "a cell")
