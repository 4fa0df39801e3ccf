"""What is wrong with a study now. An alert's key stays the same for as long as the same thing is wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from searisk.assets.coverage.stages import CoverageAccount
from searisk.assets.machinery import WHOLE_STUDY
from searisk.assets.release.stages import Release
from searisk.assets.sources.stages import FAILED, FETCHED, NOT_THERE, Sources
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.seasons import today
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study
from searisk.warehouse.warnings import ranked_warnings

Alerts = Iterator[tuple[str, str]]
_SILENT_SHARE = 0.05
# A water that was heard on this many days running, and then no more, has fallen silent, unless that was long ago.
_REGULAR_DAYS, _LATELY = 3, timedelta(days=31)
_CAUSES = {"traffic": "explains it", "both": "explains part of it", "other": "does not explain it"}


@dataclass(frozen=True)
class Lookout:
    study: Study
    store: Store
    before: Mapping[str, str]
    """The alerts that stood until now."""
    was_current: bool

    def alerts(self) -> dict[str, str]:
        finders = self._feeds, self._areas, self._waters, self._warnings, self._limits, self._changes
        return dict(one for find in finders for one in find())

    @cached_property
    def is_current(self) -> bool:
        limit = timedelta(days=self.study.settings.alerts.max_ais_age_days)
        return self._last_day is not None and date.fromisoformat(today()) - self._last_day <= limit

    def _feeds(self) -> Alerts:
        is_stated = "max_ais_age_days" in self.study.settings.alerts.model_fields_set
        if (self.was_current or is_stated) and not self.is_current:
            yield (
                "feed",
                f"The AIS has stopped: its last day is {self._last_day}." if self._last_day else "No AIS has come.",
            )
        sources, lacking = Sources(self.study, self.store), dict[str, date]()
        for day in sources.days():
            status, stood = sources.facts(day).get("status"), f"source {day.source.name}" in self.before
            if status == FETCHED:
                lacking.pop(day.source.name, None)
            elif (status == NOT_THERE and not day.is_recent) or (status == FAILED and stood):
                lacking.setdefault(day.source.name, day.day)
        for name, first in lacking.items():
            yield f"source {name}", f"Source {name} has given nothing from {first} on."

    def _areas(self) -> Alerts:
        for row in self._rows("silences"):
            if row["day"] == self._last_day and row["missing_share"] >= _SILENT_SHARE:
                where = _position(row["lat"], row["lon"]) + f" in {row['area']}" * (row["area"] != "other")
                text = f"On {row['day']}, {row['missing_share']:.0%} of the usual traffic was not heard around {where}."
                yield f"area {row['area']}", text

    def _waters(self) -> Alerts:
        """A water apart from the others that has no AIS at all leaves no row in `silences`."""
        coverage, days = CoverageAccount(self.study, self.store), defaultdict(set)
        if WHOLE_STUDY not in coverage.entries or not self._last_day:
            return
        for row in coverage.output("heard_days").select(["water", "day"]).to_pylist():
            days[row["water"]].add(row["day"])
        ended = {water: max(own) for water, own in days.items() if max(own) < self._last_day}
        cells = coverage.output("coverage_cells").to_pylist() if ended else []
        for water, last in ended.items():
            own, key = [cell for cell in cells if cell["water"] == water], f"water after {last}"
            was_regular = all(last - timedelta(days=back) in days[water] for back in range(_REGULAR_DAYS))
            is_notable = sum(one["usual_nm"] for one in own) >= _SILENT_SHARE * sum(one["usual_nm"] for one in cells)
            if was_regular and is_notable and (self._last_day - last <= _LATELY or key in self.before):
                yield key, f"Nothing has been heard around {_cell_position(max(own, key=_miles))} since {last}."

    def _warnings(self) -> Alerts:
        for caution in ranked_warnings(Release(self.study, self.store).all_notes):
            for message in caution.messages if caution.weight == "severe" else ():
                # Its figures and days change from run to run.
                about = re.split(r"[: ]" if message.startswith("inputs/") else r"[\d(:]", message, maxsplit=1)[0]
                yield f"warning {caution.code} {about}", f"{message} {caution.remedy}".strip()

    def _limits(self) -> Alerts:
        figures = {row["figure"]: row for row in self._rows("key_figures") if row["lead"]}
        for figure, limit in self.study.settings.alerts.limits.items():
            row, key = figures.get(figure), f"limit {figure}"
            if row and row["value"] is None and key in self.before:
                yield key, self.before[key]  # A figure that is withheld has not come down.
            elif row and (row["value"] or 0) > limit:
                unit = " a year" * (row["unit"] == "1/year")
                name = figure.replace("_", " ").capitalize()
                yield key, f"{name}: {row['value']:.3g}{unit} is above the limit of {limit:g}. Trust: {row['trust']}."
        if (lives := figures.get("lives_lost")) and lives["value"] is None:
            yield from ((key, text) for key, text in self.before.items() if key.startswith("line "))
            return
        for row in reversed([row for row in self._rows("ropax_acceptance") if row["above"]]):
            name = row["acceptance_line"]
            yield f"line {name}", f"The F-N curve is above `{name}` from N = {row['fatalities']:,}."

    def _changes(self) -> Alerts:
        """Of the latest month and season."""
        for kind in ("season", "month"):
            rows = [row for row in self._rows(f"risk_by_{kind}") if row["lead"]]
            for row in (row for row in rows if row[kind] == rows[-1][kind] and row["cause"]):
                name, where = (
                    row["figure"].replace("_", " ").capitalize(),
                    f" in {row['area']}" * (row["area"] != "other"),
                )
                text = (
                    f"{name}{where} are {row['change']} in {row[kind]} than in earlier years, by more than chance: "
                    f"{row['frequency_per_year']:.2g} a year against {row['earlier_per_year']:.2g}. "
                    f"The number of ships {_CAUSES[row['cause']]}."
                )
                yield f"change {row['figure']} {row['area']} {row['change']}", text

    @cached_property
    def _last_day(self) -> date | None:
        entries = self.store.manifest.entries(Positions.name)
        days = [day for day, entry in entries.items() if entry.parts["fixes"].rows]
        return date.fromisoformat(max(days)) if days else None

    def _rows(self, name: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = self.store.read(name, self._results.get(name)).to_pylist()
        return rows

    @cached_property
    def _results(self) -> dict[str, Any]:
        return Release(self.study, self.store).results


def _miles(cell: Mapping[str, Any]) -> float:
    return float(cell["usual_nm"])


def _cell_position(cell: Mapping[str, Any]) -> str:
    from searisk.traffic.coverage.hearing import CELLS  # An idle run need not wait for what that loads.

    return _position(*map(float, CELLS.centres(cell["row"], cell["column"])))


def _position(lat: float, lon: float) -> str:
    return f"{abs(lat):.2f}°{'NS'[lat < 0]} {abs(lon):.2f}°{'EW'[lon < 0]}"
