"""What has been said to whom, in `store/alerts.json`.

1. A run leaves its mark as it starts, and its failure if it has one. A mark that is found later is of a killed run.
2. After the run, the alerts that stand are set against those that each address knows of.
3. What is new or has cleared joins that address's outbox, which is sent as one message and kept until it has gone.
"""

import re
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name

from filelock import FileLock
from pydantic import BaseModel

from searisk.pipelines.alerts.standing import Lookout
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.files import fingerprint, write_atomically
from searisk.warehouse.settings.alerts import AlertSettings
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import is_locked
from searisk.warehouse.study import SETTINGS_FILE, Study, open_study

_RUN, _CLEARED = "run", "Cleared: "
_KILLED = "it was killed, or its machine stopped."
_MOST_LINES = 100


class _Recipient(BaseModel):
    knows: dict[str, str] = {}
    outbox: list[str] = []


class _State(BaseModel):
    is_running: bool = False
    failure: str = ""
    standing: dict[str, str] = {}
    was_current: bool = False
    recipients: dict[str, _Recipient] = {}
    """By a hash of the address."""
    tried_at: float = 0

    def alerts(self) -> dict[str, str]:
        return ({_RUN: f"The run failed: {self.failure}"} if self.failure else {}) | self.standing


@dataclass(frozen=True)
class AlertLedger:
    """Nothing in here fails a run."""

    folder: Path
    announce: Callable[[str], object]

    def open_study(self) -> Study:
        """For a run, whose faulty settings are a failure like any other."""
        try:
            return open_study(self.folder)
        except UsageError as error:
            if (self.folder / SETTINGS_FILE).is_file():
                with self._changing() as state:
                    state.failure = str(error)
            raise

    @contextmanager
    def watching(self, study: Study) -> Iterator[None]:
        """Around a run that holds the study's lock."""
        with self._changing(retry=False) as state:
            state.failure, state.is_running = _KILLED if state.is_running else state.failure, True
        failure = None
        try:
            yield
            failure = ""
        except Exception as error:
            failure = str(error) if isinstance(error, SeariskError | OSError) else f"{type(error).__name__}: {error}"
            raise
        finally:
            with self._changing() as state:
                state.is_running, state.failure = False, state.failure if failure is None else failure
                if failure == "":
                    lookout = Lookout(study, Store(study.store), state.standing, state.was_current)
                    state.standing, state.was_current = lookout.alerts(), state.was_current or lookout.is_current

    def between_runs(self, study: Study) -> None:
        """Tells of a run that was killed, and tries again what did not go."""
        state = self._read()
        is_due = time.time() - state.tried_at > study.settings.operation.retry_s
        if state.is_running or (is_due and any(one.outbox for one in state.recipients.values())):
            with self._changing() as state:
                if state.is_running and not is_locked(study):
                    state.failure, state.is_running = _KILLED, False

    def now(self, study: Study) -> list[str]:
        """The alerts that stand. It changes nothing, and also sees a feed grow old while no run comes."""
        state = self._read()
        if state.is_running and not is_locked(study):
            state.failure = _KILLED
        state.standing = Lookout(study, Store(study.store), state.standing, state.was_current).alerts()
        return list(state.alerts().values())

    def unsent(self) -> int:
        return sum(len(one.outbox) for one in self._read().recipients.values())

    def send_test(self) -> bool:
        """Whether it reached all addresses."""
        sent = [self._send(*one, ["This is a test."]) for one in enumerate(self._addresses() or (), 1)]
        return bool(sent) and all(sent)

    @property
    def _path(self) -> Path:
        return self.folder / "store" / "alerts.json"

    def _read(self) -> _State:
        try:
            return _State.model_validate_json(self._path.read_bytes())
        except (OSError, ValueError):
            return _State()

    @contextmanager
    def _changing(self, *, retry: bool = True) -> Iterator[_State]:
        lock = FileLock(self._path.with_suffix(".lock"))
        with suppress(OSError):  # On a full disk the message matters most.
            self._path.parent.mkdir(exist_ok=True)
            lock.acquire()
        state = self._read()
        try:
            yield state
            self._tell(state, retry)
        except Exception as error:
            self.announce(f"The alerts could not be worked out ({type(error).__name__}).")
        finally:
            with suppress(OSError):
                write_atomically(self._path, state.model_dump_json())
            lock.release()

    def _tell(self, state: _State, retry: bool) -> None:
        if (addresses := self._addresses()) is None:
            return
        alerts = state.alerts()
        state.recipients = {key: state.recipients.get(key, _Recipient()) for key in map(fingerprint, addresses)}
        for number, address in enumerate(addresses, 1):
            own = state.recipients[fingerprint(address)]
            news = [text for key, text in alerts.items() if key not in own.knows]
            news += [_CLEARED + text for key, text in own.knows.items() if key not in alerts]
            own.knows, own.outbox = dict(alerts), [*own.outbox, *news][-_MOST_LINES:]
            if own.outbox and (news or retry):
                state.tried_at = time.time()
                own.outbox = [] if self._send(number, address, own.outbox) else own.outbox

    def _send(self, number: int, address: str, lines: list[str]) -> bool:
        alerts = sum(not line.startswith(_CLEARED) for line in lines)
        title = f"searisk, {self.folder.resolve().name}: " + (
            f"{alerts} alert{'s' * (alerts > 1)}" if alerts else "cleared"
        )
        send = resolve_name("searisk.pipelines.alerts.sending:send")
        if cause := send(address, title, "\n".join(lines), is_good_news=not alerts):
            self.announce(f"Address {number} of alerts.notify was not told, since {cause}. It is tried again.")
        return not cause

    def _addresses(self) -> tuple[str, ...] | None:
        """Also from settings that are faulty elsewhere. None if even they cannot be read."""
        text = (self.folder / SETTINGS_FILE).read_text("utf-8-sig", "replace")
        block = re.search(r"^\s*\[alerts\].*?(?=^\s*\[[\[a-z]|\Z)", text, re.MULTILINE | re.DOTALL)
        for candidate in (text, block[0] if block else "="):
            with suppress(ValueError, AttributeError):
                return AlertSettings(notify=tomllib.loads(candidate).get("alerts", {}).get("notify", ())).notify
        return None
