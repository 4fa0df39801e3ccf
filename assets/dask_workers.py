"""A stage's work on the workers of a Dask scheduler."""

import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from importlib.metadata import version
from typing import Any, TypeVar

import distributed

from searisk.assets.stage import Kind, Stage
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

Item = TypeVar("Item")
Result = TypeVar("Result")
_this_thread = threading.local()


def on_dask(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item], address: str
) -> Generator[Result, None, None]:
    stage.store.commit()  # The workers read the manifest.
    wait_s, call = stage.settings.compute.connect_s, (uuid.uuid4().hex, version("searisk"))
    try:
        client = distributed.Client(address, timeout=wait_s, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SeariskError(f"The Dask scheduler at {address} cannot be reached: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=wait_s)
        except TimeoutError as error:
            raise SeariskError(f"The Dask scheduler at {address} has no worker.") from error
        futures = [
            client.submit(_on_worker, type(stage), stage.study, call, work, item, key=f"{stage.name}-{call[0]}-{n}")
            for n, item in enumerate(items)
        ]
        try:
            yield from (future.result() for future in futures)
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise SeariskError(f"Dask gave up on {stage.name}, and the next run goes on from there: {error}") from error


def _on_worker(kind: type[Stage], study: Study, call: tuple[str, str], work: Callable[..., Any], item: Any) -> Any:
    if version("searisk") != call[1]:
        raise SeariskError(f"A Dask worker has searisk {version('searisk')}, and this machine {call[1]}.")
    if not (study.store / "manifest.json").is_file():
        raise SeariskError(f"A Dask worker cannot see {study.store}. It needs the study under the same path.")
    if getattr(_this_thread, "call", None) != call:
        _this_thread.stage = kind(study, Store(study.store))
        _this_thread.stage.allowance = Allowance.of(study.settings.compute.model_copy(update={"cores": 1}))
        _this_thread.call = call
    return work(_this_thread.stage, item)
