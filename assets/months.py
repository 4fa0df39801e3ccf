"""A daily table kept month by month too, so that one more day reads its own month again and no other."""

from collections.abc import Callable, Sequence
from itertools import groupby

import pyarrow as pa

from searisk.warehouse.files import fingerprint
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import Entry, Part

MONTHS = "months"
"""The name of their entries in the manifest, and of their folder."""


def by_month(
    store: Store,
    stage: str,
    name: str,
    combine: Callable[[Sequence[Part]], pa.Table],
    label: str = "rows",
    inputs: Callable[[str], object] = str,
) -> list[Part]:
    """What `combine` makes of each month's parts of a table. `inputs` gives whatever else it uses for a month."""
    prefix, parts = f"{name}/{label}/", {}
    for month, days in groupby(sorted(store.manifest.entries(stage)), lambda day: day[:7]):
        own = store.parts(stage, name, list(days))
        current = fingerprint([[part.digest for part in own], inputs(month)])
        entry = store.manifest.entries(MONTHS).get(prefix + month)
        if entry is None or entry.fingerprint != current or not store.holds(entry):
            entry = Entry(fingerprint=current, parts={name: store.write(MONTHS, combine(own))})
            store.set_entry(MONTHS, prefix + month, entry)
        parts[prefix + month] = entry.parts[name]
    for key in [key for key in store.manifest.entries(MONTHS) if key.startswith(prefix) and key not in parts]:
        store.set_entry(MONTHS, key, None)
    return list(parts.values())
