"""A stage's work for each file, day or share of a day, on this machine's cores or on Dask's workers."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from typing import TypeVar

from searisk.assets.machinery.stage import Kind
from searisk.warehouse.errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")


def results_of(
    stage: Kind, work: Callable[[Kind, Item], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """In the order of the items. `work` may add files to the store, but must leave its manifest alone."""
    settings = stage.study.settings.compute
    tasks = min(len(items), stage.allowance.tasks) if stage.parallel else 1
    if stage.parallel and items and settings.scheduler and not stage.is_on_worker:
        if not find_spec("distributed"):
            raise UsageError("compute.scheduler needs Dask: install searisk with its extra `dask`.")
        from searisk.assets.machinery.dask_workers import on_dask

        yield from on_dask(stage, work, items, settings.scheduler)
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
