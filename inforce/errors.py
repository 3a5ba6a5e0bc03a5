"""Errors that a user can act on. Commands print their message and no traceback."""


class InforceError(Exception):
    """Something stopped the work, and the message says what to do about it."""

    exit_status = 1


class SettingsError(InforceError, ValueError):
    """A setting or an argument is wrong."""

    exit_status = 2


class DataError(InforceError, ValueError):
    """A file cannot be read, or a policy cannot be valued."""
