"""Whether an error is one stage's own, so that the others can go on."""

import errno
import traceback

import duckdb

from searisk.warehouse.errors import DamagedStoreError, SeariskError, UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.store.parts import is_sound

_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)


def own_cause(error: BaseException, store: Store) -> str | None:
    """The cause in words; None for an interrupt, a wrong setting, or trouble with the disk or the store."""
    # Polars reports its own faults as something that is no `Exception`.
    if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
        return None
    if isinstance(error, UsageError | DamagedStoreError | duckdb.IOException | duckdb.InterruptException):
        return None
    if isinstance(error, OSError) and error.errno in _DISK_TROUBLE:
        return None
    if not all(location in store.stored and is_sound(store.folder / location) for location in store.current()):
        return None
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return "It ran out of memory."
    if isinstance(error, SeariskError):
        return str(error)
    first_line = str(error).partition("\n")[0][:300].replace(f"{store.folder.parent}/", "")
    frames = [(frame.f_globals.get("__name__", ""), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    module, line = next(one for one in reversed(frames) if one[0].startswith("searisk."))
    return f"This may be a fault in {module}, line {line} ({type(error).__name__}: {first_line})."
