"""A study's working data: its files, manifest, lock and views."""

from searisk.warehouse.store.parts import Store

__all__ = ["Store"]
