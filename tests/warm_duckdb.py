"""Lends emptied DuckDB instances again, since a small run spends much of its time starting fifteen of them.

Commands that the tests start as real processes open their own, as a user's do.
"""

from types import SimpleNamespace

import duckdb

from inforce.store import database

_idle = []


class _Loan:
    def __init__(self, config):
        self._config = {name: value for name, value in config.items() if name != "temp_directory"}
        try:
            made_with, self._instance = _idle.pop()
        except IndexError:
            made_with = None
        if made_with == self._config:
            self._instance.execute(f"set temp_directory = {database.literal(config['temp_directory'])}")
        else:
            self._instance = duckdb.connect(config=config)
            self._instance.execute("attach ':memory:' as parked; use parked")
        self._session = self._instance.cursor()
        self._session.execute("use memory")

    def __getattr__(self, name):
        return getattr(self._session, name)

    def close(self):
        self._session.close()
        attached = "select database_name from duckdb_databases() where not internal and database_name <> 'parked'"
        try:
            self._instance.execute("set temp_directory = ''")  # Refused once it has been sealed, or has spilled.
            for (name,) in self._instance.execute(attached).fetchall():
                self._instance.execute(f"detach {name}")
            self._instance.execute("attach ':memory:' as memory")
        except duckdb.Error:
            self._instance.close()
        else:
            _idle.append((self._config, self._instance))


def install():
    database.duckdb = SimpleNamespace(connect=_Loan)
