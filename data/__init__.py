"""Files that ship with inforce: mortality tables, source layouts and the starter workspace."""

from pathlib import Path

FOLDER = Path(__file__).parent
