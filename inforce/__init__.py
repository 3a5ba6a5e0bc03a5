"""The quarter-end valuation pipeline of a life insurer.

The names in `__all__` are the public Python interface. Everything else may change between releases.
"""

from typing import TYPE_CHECKING

from inforce.errors import DataError, InforceError, SettingsError

if TYPE_CHECKING:
    from inforce.workspace import Workspace

__all__ = ["DataError", "InforceError", "SettingsError", "Workspace"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `inforce --help` does not wait for polars.
    if name == "Workspace":
        from inforce.workspace import Workspace

        return Workspace
    raise AttributeError(f"module 'inforce' has no attribute {name!r}")
