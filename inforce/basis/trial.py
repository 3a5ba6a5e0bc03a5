"""A basis in a file of its own, which is not in effect."""

from pathlib import Path

from inforce.basis.spreadsheet import read_sheet
from inforce.settings.assumptions import Assumptions
from inforce.settings.documents import read_document
from inforce.settings.load import load_company, with_basis


def trial_basis(root: Path, file: Path) -> Assumptions:
    """With the workspace's products and tables. The file is TOML, or a spreadsheet as `basis export` writes it."""
    document = read_sheet(file).document if file.suffix.casefold() == ".xlsx" else read_document(Path(), str(file))
    return with_basis(root, load_company(root), str(file), document)
