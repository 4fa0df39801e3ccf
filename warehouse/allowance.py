"""The cores and memory that a piece of work may use."""

import os
from dataclasses import dataclass

from searisk.warehouse.settings.operation import ComputeSettings

_GB_PER_TASK = 1.0
# The rest is for Python, and for the batches that NumPy and Arrow hold.
_DUCKDB_SHARE = 0.45


@dataclass(frozen=True)
class Allowance:
    cores: int
    memory_gb: float

    @classmethod
    def of(cls, settings: ComputeSettings) -> "Allowance":
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        cores = min(settings.cores or available, available)
        return cls(cores, settings.memory_gb or cores * _GB_PER_TASK)

    @property
    def tasks(self) -> int:
        """How many files or days fit at once. DuckDB's threads need their memory too."""
        return max(1, min(self.cores, int(self.memory_gb / _GB_PER_TASK)))

    def shared_by(self, tasks: int) -> "Allowance":
        return Allowance(max(1, self.cores // tasks), self.memory_gb / tasks)

    def duckdb_config(self) -> dict[str, str]:
        return {"threads": str(self.tasks), "memory_limit": f"{int(1000 * _DUCKDB_SHARE * self.memory_gb)}MB"}
