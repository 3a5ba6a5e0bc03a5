"""The starter workspace that `inforce init` writes."""

import shutil
from pathlib import Path

from inforce import data
from inforce.errors import SettingsError
from inforce.schemas.words import suggestion

STARTER = data.FOLDER / "starter"
SAMPLE = Path("sample", "952.csv")


def published(name: str) -> Path:
    """The folder of a basis that an insurer has published, with products to go with it."""
    known = sorted(path.name for path in (data.FOLDER / "published").iterdir() if (path / "bases").is_dir())
    if name not in known:
        raise SettingsError(f"--basis {name}: there is no such basis. {suggestion(name, known)}")
    return data.FOLDER / "published" / name


def write_starter(folder: Path, basis: str | None = None) -> None:
    """Adds to a folder that holds other things, but never writes over a file."""
    files = {path.relative_to(STARTER): path for path in STARTER.rglob("*") if path.is_file()}
    if basis:
        files = {path.relative_to(published(basis)): path for path in published(basis).rglob("*") if path.is_file()}
        files[Path("inforce.toml")] = STARTER / "inforce.toml"
    files |= {Path("layouts", path.name): path for path in (data.FOLDER / "layouts").glob("*.toml")}
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name a folder.")
    for name in files:
        if (folder / name).exists():
            raise SettingsError(f"{folder / name} exists already, and nothing was written. Choose a new folder.")
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)
    for empty in ("extracts", "tables"):
        (folder / empty).mkdir(exist_ok=True)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text("results/\n")
