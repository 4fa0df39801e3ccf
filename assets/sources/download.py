"""One try to get one file, going on from where the last one broke off.

No error of a library is passed on: its text may hold an address with a secret.
"""

import errno
import re
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cached_property
from pathlib import Path

import requests
import urllib3

from searisk.assets.sources.access import FetchError, NotThereError, Session, filled_in
from searisk.assets.sources.secrets import Secrets
from searisk.readers.archives import read_unpacked
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.sources import SourceSettings
from searisk.warehouse.study import Study

_CHUNK_BYTES, _LONGEST_SECRET_BYTES, _SAME_FILE_S = 1 << 20, 8192, 3600
_PASSING = (408, 425, 429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Download:
    study: Study
    source: SourceSettings
    address: str
    part: Path
    stop: threading.Event

    @property
    def size(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def discard(self) -> None:
        for path in (self.part, self._about):
            path.unlink(missing_ok=True)

    def run(self) -> None:
        self._require_room(0)
        if "://" not in (address := filled_in(self.address).removeprefix("file://")):
            self._copy(self.study.root / Path(address).expanduser())
            return
        try:
            with Session(self.source.name, self._secrets) as session, self._ask(session, address) as response:
                self._receive(response)
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise FetchError("it did not answer in time", may_pass=True) from None
        except requests.exceptions.SSLError:
            raise FetchError("no secure connection could be made; its certificate may be wrong") from None
        except requests.TooManyRedirects:
            raise FetchError("it redirects without end, as a failed login does") from None
        except (requests.RequestException, ValueError):
            raise FetchError("it could not be reached", may_pass=True) from None
        except urllib3.exceptions.HTTPError:
            raise FetchError("the download broke off before its stated length", may_pass=True) from None

    @cached_property
    def _secrets(self) -> Secrets:
        return Secrets([self.source])

    def _refuse_echo(self, content: bytes, *, is_whole: bool = False) -> None:
        if self._secrets.occur_in(content, is_whole=is_whole):
            self.discard()
            raise FetchError("it sent back its credentials in place of data; they may have expired")

    def _refuse_small_echo(self) -> None:
        """A reply that is no data is small, and may be packed."""

        def look_into(member: Path, _: Path) -> Reading:
            with member.open("rb") as file:
                self._refuse_echo(file.read(_CHUNK_BYTES), is_whole=True)
            return Reading(0, {})

        if self.size < _CHUNK_BYTES:
            with suppress(RefusedFileError), tempfile.TemporaryDirectory(dir=self.part.parent) as scratch:
                read_unpacked(self.part, Path(scratch), look_into)

    @property
    def _about(self) -> Path:
        """Holds the length and the version of the file that the part is of."""
        return self.part.with_suffix(".about")

    def _require_room(self, length: int) -> None:
        for folder in (
            self.part.parent,
            next(one for one in (self.study.inputs / self.source.into, self.study.root) if one.exists()),
        ):
            if shutil.disk_usage(folder).free < 2 * length + 1e9 * self.study.settings.fetch.min_free_gb:
                raise OSError(errno.ENOSPC, "No room")

    def _copy(self, path: Path) -> None:
        pattern = filled_in(self.source.url or "").removeprefix("file://")
        if not (self.study.root / Path(pattern.partition("{")[0] + "x").expanduser()).parent.is_dir():
            raise FetchError("its folder is not there")
        if not path.exists() or abs(time.time() - (before := path.stat()).st_mtime) < self.study.settle_s:
            raise NotThereError
        self._require_room(before.st_size)
        shutil.copyfile(path, self.part)
        if (path.stat().st_mtime_ns, self.size) != (before.st_mtime_ns, before.st_size):
            raise FetchError("the file is still being written", may_pass=True)

    def _ask(self, session: Session, address: str) -> requests.Response:
        headers = {"Accept-Encoding": "identity", "User-Agent": "searisk"}
        if self.size and self._about.exists():
            version = self._about.read_text().partition(" ")[2]
            if version or time.time() - self._about.stat().st_mtime < _SAME_FILE_S:
                headers |= {"Range": f"bytes={self.size}-"} | ({"If-Range": version} if version else {})
        return session.download(address, headers, self.study.settings.fetch.timeout_s)

    def _receive(self, response: requests.Response) -> None:
        status, headers = response.status_code, response.headers
        if status in (404, 410):
            raise NotThereError
        if status not in (200, 206, 416):
            advice = "; check its credentials" if status in (401, 403) else ""
            raise FetchError(
                f"it answered {status}{advice}",
                may_pass=status in _PASSING,
                wait_s=_wait_s(headers.get("Retry-After", "")),
            )
        tag = headers.get("ETag", "")
        version = tag if tag and not tag.startswith("W/") else headers.get("Last-Modified", "")
        version = version if self._secrets.blanked(version) == version else ""
        length = response.raw.length_remaining
        if status != 200:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
            known_length, _, known = self._about.read_text().partition(" ") if self._about.exists() else ("", "", "")
            # A server that has honoured If-Range need not repeat what it compared.
            repeated = headers.get("Last-Modified", "") if known.endswith("GMT") else tag
            is_same, version = version == known or repeated in (known, ""), known
            if not (span and int(span[1]) == self.size and span[2] == known_length and is_same):
                self.discard()
                raise FetchError("the file changed while it was being fetched", may_pass=True)
            length = int(span[2])
        self._require_room(length or 0)
        with self.part.open("wb" if status == 200 else "ab") as file:
            self._about.write_text(f"{length} {version}")
            recent = b""
            while chunk := self._next_chunk(response):
                self._refuse_echo(recent := recent[-_LONGEST_SECRET_BYTES:] + chunk)
                file.write(chunk)
                file.flush()
        if length is not None and self.size != length:
            raise FetchError("the download broke off before its stated length", may_pass=True)
        self._refuse_small_echo()

    def _next_chunk(self, response: requests.Response) -> bytes:
        if self.stop.is_set():
            raise FetchError("the run was stopped")
        left = response.raw.length_remaining
        # A length that is too small would cut the file unseen, so look behind the last byte.
        if left == 1 and len(_waiting(response)) > 1:
            self.discard()
            raise FetchError("it sent more than its stated length", may_pass=True)
        return bytes(
            response.raw.read1(min(max(left - 1, 1), _CHUNK_BYTES) if left else _CHUNK_BYTES, decode_content=False)
        )


def _waiting(response: requests.Response) -> bytes:
    with suppress(AttributeError, OSError):
        return bytes(response.raw._fp.peek())
    return b""


def _wait_s(retry_after: str) -> float:
    """Seconds, or a time."""
    with suppress(ValueError):
        return (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return 0
