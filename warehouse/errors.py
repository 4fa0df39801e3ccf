"""Errors whose message is all that a user needs to see."""


class SeariskError(Exception):
    """The work failed and nothing was published."""

    exit_code = 1


class UsageError(SeariskError):
    """The call or the settings are wrong."""

    exit_code = 2


class RefusedFileError(SeariskError):
    """An input file cannot be read. The message gives the cause; the caller adds the file's name."""


class DamagedStoreError(SeariskError):
    """A file of the store is not what was written."""
