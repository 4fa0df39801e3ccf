"""Parts of a stage's work on the whole study that are kept, so that one more day repeats only what it touches."""

import hashlib
from collections.abc import Callable
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.warehouse.files import fingerprint
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import Entry, Part

if TYPE_CHECKING:
    import polars as pl

KEPT = "kept"
"""The name of their entries in the manifest, and of their folder."""


def digest_of(rows: "pl.DataFrame") -> str:
    """Another version of Polars may give another, which only has the work done again."""
    return hashlib.sha256(rows.hash_rows().to_numpy().tobytes()).hexdigest()


class Kept:
    """One kind of such work. What a pass has not asked for by its end is dropped."""

    def __init__(self, store: Store, name: str, common_inputs: str = "") -> None:
        self._store, self._name, self._common_inputs, self._wanted = store, name, common_inputs, set[str]()

    def __enter__(self) -> "Kept":
        return self

    def __exit__(self, error: object, *details: object) -> None:
        for key in [] if error else list(self._store.manifest.entries(KEPT)):
            if key.startswith(f"{self._name}/") and key not in self._wanted:
                self._store.set_entry(KEPT, key, None)

    def part(self, inputs: object, work: Callable[[], pa.Table]) -> Part:
        """`inputs` has digests of all else that `work` reads."""
        self._wanted.add(key := f"{self._name}/{fingerprint([self._common_inputs, inputs])}")
        entry = self._store.manifest.entries(KEPT).get(key)
        if entry is None or not self._store.holds(entry):
            entry = Entry(fingerprint=key, parts={KEPT: self._store.write(KEPT, work())})
            self._store.set_entry(KEPT, key, entry)
        return entry.parts[KEPT]
