"""Getting the days that are due, a few at a time. A source that fails costs no other work."""

import errno
import shutil
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from searisk.assets.sources.access import FetchError, NotThereError
from searisk.assets.sources.download import Download
from searisk.assets.sources.stages import FAILED, FETCHED, NO_ROOM, NOT_THERE, Day, Sources
from searisk.readers.file_kind import first_bytes, recognise
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.files import move_into_place, sha256_of_file
from searisk.warehouse.progress import track

_DOWN_AFTER_DAYS, _LONGEST_WAIT_S, _MOST_TRIES = 3, 300, 100
_BINARY = (".zip", ".gz", ".zst", ".xz", ".bz2", ".nc", ".tif", ".tiff", ".parquet")


def fetch_days(stage: Sources) -> None:
    # Days that keep failing go last, so that they never make their source look down.
    days = sorted(stage.due(), key=lambda day: stage.facts(day).get("failures", 0))
    fetcher = _Fetcher(stage)
    with ThreadPoolExecutor(stage.settings.fetch.at_once) as pool:
        try:
            for day, facts in zip(track(days, stage.name), pool.map(fetcher.outcome, days), strict=True):
                stage.record(day, **facts)
                stage.store.commit_now_and_then()
        finally:
            fetcher.stop.set()
    stage.store.commit()


class _Fetcher:
    def __init__(self, stage: Sources) -> None:
        self._stage, self._settings, self.stop = stage, stage.settings.fetch, threading.Event()
        self._failures_in_a_row = Counter[str]()
        self._down: dict[str, str] = {}

    def outcome(self, day: Day) -> dict[str, Any]:
        """The day's new facts. Those of an earlier download stay until another takes its place."""
        name, earlier = day.source.name, self._stage.facts(day)
        addresses, target = day.source.addresses(day.day), self._stage.study.root / day.file
        known = self._stage.store.manifest.files.get(day.file)
        if not earlier.get("again") and (known or target.exists()):
            # It was copied in, or a run was killed before it could take note.
            sha256 = sha256_of_file(target) if target.exists() or not known else known.sha256
            return {"status": FETCHED, "file": day.file, "address": addresses[0], "sha256": sha256}
        if name in self._down or self.stop.is_set():
            return earlier | {"status": FAILED, "cause": self._down.get(name, "the run was stopped")}
        try:
            address = self._get(day, addresses, target)
        except NotThereError:
            self._failures_in_a_row[name] = 0
            return (
                earlier | {"status": FETCHED, "again": False}
                if "sha256" in earlier
                else {"status": NOT_THERE, "address": addresses[0]}
            )
        except (FetchError, OSError) as error:
            cause = _cause(error)
            self._failures_in_a_row[name] += 1
            if self._failures_in_a_row[name] >= _DOWN_AFTER_DAYS or getattr(error, "wait_s", 0) > _LONGEST_WAIT_S:
                self._down[name] = cause
            return earlier | {"status": FAILED, "cause": cause, "failures": earlier.get("failures", 0) + 1}
        self._failures_in_a_row[name] = 0
        return {"status": FETCHED, "file": day.file, "address": address, "sha256": sha256_of_file(target)}

    def _get(self, day: Day, addresses: list[str], target: Path) -> str:
        part = self._stage.study.store / "downloads" / f"{day.key}.part"
        part.parent.mkdir(parents=True, exist_ok=True)
        for address in addresses:
            download = Download(self._stage.study, day.source, address, part, self.stop)
            try:
                self._persist(download)
            except NotThereError:
                continue
            try:
                _require_data(part, target.suffix.lower())
                _move(part, target)
            finally:
                download.discard()
            return address
        raise NotThereError

    def _persist(self, download: Download) -> None:
        failures = most_bytes = 0
        for tries_left in reversed(range(_MOST_TRIES)):
            try:
                download.run()
                return
            except FetchError as error:
                failures = 1 if download.size > most_bytes else failures + 1
                most_bytes = max(most_bytes, download.size)
                wait_s = max(error.wait_s, self._settings.wait_s * 2 ** (failures - 1))
                is_hopeless = not error.may_pass or error.wait_s > _LONGEST_WAIT_S or not tries_left
                if is_hopeless or failures >= self._settings.tries or self.stop.wait(wait_s):
                    raise
            except OSError:
                download.discard()  # The rest of the run needs the room.
                raise


def _cause(error: FetchError | OSError) -> str:
    if isinstance(error, FetchError):
        return str(error)
    return NO_ROOM if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else f"a file failed ({error.strerror})"


def _require_data(path: Path, suffix: str) -> None:
    try:
        head = first_bytes(path, 4096)
    except RefusedFileError:
        raise FetchError("it sent an empty file") from None
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"\0" not in head:
        raise FetchError("it sent a web page, such as a login, and no data")
    if suffix in _BINARY and not recognise(head):
        raise FetchError(f"what it sent is no {suffix} file")


def _move(part: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if part.stat().st_dev == target.parent.stat().st_dev:
        move_into_place(part, target)
        return
    hidden = target.with_name(f".{target.name}.part")
    try:
        move_into_place(Path(shutil.copyfile(part, hidden)), target)
    finally:
        hidden.unlink(missing_ok=True)
