"""The starter workspace that `inforce init` writes."""

import shutil
from pathlib import Path

from inforce import data
from inforce.errors import SettingsError

STARTER = data.FOLDER / "starter"
SAMPLE = Path("sample", "952.csv")


def write_starter(folder: Path) -> None:
    """Adds to a folder that holds other things, but never writes over a file."""
    files = {path.relative_to(STARTER): path for path in STARTER.rglob("*") if path.is_file()}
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
