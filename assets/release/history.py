"""The key figures of every release, kept beside the releases so that they outlive them."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import polars as pl

from searisk.assets.release.key_figures import key_figures
from searisk.report.contents import Contents, OnDemand
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import move_into_place
from searisk.warehouse.releases.versions import HISTORY, read_descriptor
from searisk.warehouse.tables.registry import table


def record_history(release: Path) -> None:
    """A release from before the key figures gets them from its tables, graded by today's rule."""
    with suppress(SeariskError, pl.exceptions.PolarsError):  # It is damaged, and may yet be restored.
        descriptor, tables = read_descriptor(release), OnDemand(release)
        listed = {Path(one["path"]).stem for one in descriptor["resources"] if one["format"] == "parquet"}
        if listed - set(tables):
            return
        rows = tables["key_figures"] if "key_figures" in listed else key_figures(Contents(tables, {}), release.name)
        rows = rows.with_columns(
            published=datetime.fromisoformat(descriptor["created"]).replace(tzinfo=None),
            synthetic=descriptor["searisk"]["synthetic"],
        )
        draft = release.parent / HISTORY / "draft"
        draft.parent.mkdir(exist_ok=True)
        with draft.open("wb") as file:
            pl.DataFrame(table("key_figure_history").conform(rows.to_arrow())).write_parquet(file)
        move_into_place(draft, draft.with_name(f"{release.name}.parquet"))
