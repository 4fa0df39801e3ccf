"""A stage's work for each file or day, on this machine's cores or on the workers of a Dask scheduler."""

import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, TypeVar

from searisk.warehouse.allowance import Allowance
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

if TYPE_CHECKING:
    from searisk.stages.base import Stage

Kind = TypeVar("Kind", bound="Stage")
Item = TypeVar("Item")
Result = TypeVar("Result")
_this_thread = threading.local()


def results_of(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """In the order of the items. `work` may add files to the store, but must leave its manifest alone."""
    settings = stage.settings.compute
    tasks = min(len(items), Allowance.of(settings).tasks) if stage.parallel else 1
    if stage.parallel and items and settings.scheduler:
        yield from _on_dask(stage, work, items, settings.scheduler)
    elif tasks > 1:
        yield from _on_threads(stage, work, items, tasks)
    else:
        yield from (work(stage, item) for item in items)


def _on_threads(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item], tasks: int
) -> Generator[Result, None, None]:
    """DuckDB, Arrow and NumPy release the GIL. Each thread has its own stage, for its connection and caches."""
    own = threading.local()

    def one(item: Item) -> Result:
        if not hasattr(own, "stage"):
            own.stage = type(stage)(stage.study, stage.store)
            own.stage.allowance = stage.allowance.shared_by(tasks)
        return work(own.stage, item)

    pool = ThreadPoolExecutor(tasks)
    try:
        yield from pool.map(one, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _on_dask(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item], address: str
) -> Generator[Result, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise UsageError("compute.scheduler needs Dask: install searisk with its extra `dask`.") from error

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


def _on_worker(kind: type["Stage"], study: Study, call: tuple[str, str], work: Callable[..., Any], item: Any) -> Any:
    if version("searisk") != call[1]:
        raise SeariskError(f"A Dask worker has searisk {version('searisk')}, and this machine {call[1]}.")
    if not (study.store / "manifest.json").is_file():
        raise SeariskError(f"A Dask worker cannot see {study.store}. It needs the study under the same path.")
    if getattr(_this_thread, "call", None) != call:
        _this_thread.stage = kind(study, Store(study.store))
        _this_thread.stage.allowance = Allowance.of(study.settings.compute.model_copy(update={"cores": 1}))
        _this_thread.call = call
    return work(_this_thread.stage, item)
