"""A stage's work on the workers of a Dask scheduler."""

import hashlib
import importlib.util
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import distributed

from searisk.assets.machinery.stage import Kind, Stage
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

Item = TypeVar("Item")
Result = TypeVar("Result")
_this_thread = threading.local()
_LOOK_EVERY_S = 1


class _Call(NamedTuple):
    name: str
    code: str
    token: Path
    """A file that only the run's own store has, and no copy of it."""


def on_dask(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item], address: str
) -> Generator[Result, None, None]:
    stage.store.commit()  # The workers read the manifest.
    wait_s = stage.study.settings.compute.connect_s
    try:
        client = distributed.Client(address, timeout=wait_s, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SeariskError(f"The Dask scheduler at {address} cannot be reached: {error}") from error
    with client, stage.store.scratch() as token:
        call = _Call(uuid.uuid4().hex, _surveyor()(token)[0], token)
        _require_worker(client, address, wait_s)
        for worker, found in client.run(_surveyor(), token).items():
            _require_fit(f"The Dask worker {worker}", found, call, stage.study)
        futures = deque(
            client.submit(_on_worker, type(stage), stage.study, call, work, item, key=f"{stage.name}-{call.name}-{n}")
            for n, item in enumerate(items)
        )
        try:
            while futures:
                future = futures.popleft()  # A worker holds its result until nothing refers to it.
                while not future.done():
                    with suppress(TimeoutError):
                        future.exception(timeout=_LOOK_EVERY_S)
                        break
                    _require_worker(client, address, wait_s)
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise SeariskError(f"Dask gave up on {stage.name}, and the next run goes on from there: {error}") from error


def _require_worker(client: distributed.Client, address: str, wait_s: float) -> None:
    try:
        client.wait_for_workers(1, timeout=wait_s)
    except TimeoutError as error:
        raise SeariskError(f"The Dask scheduler at {address} has had no worker for {wait_s:g} s.") from error


def _surveyor() -> Callable[[Path], tuple[str, bool]]:
    """An inner function is sent whole, so it also runs on a worker that has another searisk, or none."""

    def survey(token: Path) -> tuple[str, bool]:
        # Two builds can have one version number, so the code itself is compared.
        digest, spec = hashlib.sha256(), importlib.util.find_spec("searisk")
        for root in map(Path, (spec and spec.submodule_search_locations) or ()):
            for folder in ("assets", "models", "readers", "sql", "traffic", "warehouse"):
                for path in sorted(one for one in (root / folder).rglob("*") if one.suffix in (".py", ".sql", ".toml")):
                    digest.update(path.read_bytes())
        return digest.hexdigest() if spec else "", token.exists()

    return survey


def _require_fit(worker: str, found: tuple[str, bool], call: _Call, study: Study) -> None:
    code, sees_study = found
    if code != call.code:
        has = "another version of searisk" if code else "no searisk"
        raise SeariskError(f"{worker} has {has}. Install the same as on this machine, and start it anew.")
    if not sees_study:
        raise SeariskError(f"{worker} cannot see {study.store}. It needs this very folder, under the same path.")


def _on_worker(kind: type[Stage], study: Study, call: _Call, work: Callable[..., Any], item: Any) -> Any:
    if getattr(_this_thread, "call", None) != call:
        _require_fit("A Dask worker that came later", _surveyor()(call.token), call, study)
        _this_thread.stage = kind(study, Store(study.store))
        _this_thread.stage.allowance = Allowance.of(study.settings.compute.model_copy(update={"cores": 1}))
        _this_thread.call, _this_thread.stage.is_on_worker = call, True
    return work(_this_thread.stage, item)
