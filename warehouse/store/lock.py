"""One writer per study. The operating system holds the lock, so it ends with its process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from searisk.warehouse.study import Study


@contextmanager
def study_lock(study: Study, announce: Callable[[str], object]) -> Iterator[None]:
    """Wait for the lock, and say so if that takes time. A holder may take it again."""
    study.store.mkdir(exist_ok=True)
    lock = FileLock(study.store / "lock", is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        announce(f"Another run is working on {study.root}. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def is_locked(study: Study) -> bool:
    if not (study.store / "lock").exists():
        return False
    try:
        with FileLock(study.store / "lock", blocking=False):
            return False
    except Timeout:
        return True
    except OSError:
        return False  # A reader without the right to write cannot tell.
