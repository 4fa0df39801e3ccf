"""Messages name tables, settings, legs and ships as the pipeline knows them. Here each becomes a link or a name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from markupsafe import Markup, escape

from searisk.report.contents import Contents
from searisk.report.map_places import Place
from searisk.report.names import ship_names
from searisk.warehouse.releases import large
from searisk.warehouse.settings.section import section_type
from searisk.warehouse.settings.study import Settings

_CODE, _WORD, _MMSI = r"`[^`]+`|\binputs/[\w/.]*\w", r"\b[a-z]\w*[._][\w.]*\w", r"(?<![\w(/.,-])\d{9}(?![\w)/-]|\.\w)"


@dataclass(frozen=True)
class Links:
    release: Contents
    places: Sequence[Place]
    settings: dict[str, str] = field(default_factory=dict)
    """Those that a message has named so far, with their meanings."""

    def __call__(self, text: str) -> Markup:
        parts = self._pattern.split(text)
        return Markup().join(self._linked(part) if at % 2 else escape(part) for at, part in enumerate(parts))

    @cached_property
    def _network(self) -> dict[str, Place]:
        """By their names in the tables. A name of letters alone may be an ordinary word."""
        places = (place for place in self.places if place.key.startswith(("leg:", "waypoint:")))
        return {name: place for place in places if re.search(r"\S[._+ ]+\d|\+", name := place.key.partition(":")[2])}

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        names = (rf"(?<![\w.]){re.escape(name)}(?!\w|\.\w)" for name in _longest_first(self._network))
        return re.compile(f"({'|'.join([_CODE, *names, _WORD, _MMSI])})")

    def _linked(self, token: str) -> Markup:
        name = token.strip("`")
        if place := self._network.get(name):
            text = name if place.key.startswith("leg:") else f"the junction {self._junction(name)}"
            return Markup('<a href="#map" data-place="{}" title="{}">{}</a>').format(place.key, place.name, text)
        if name in self.release.tables:
            return Markup('<a href="{}"><code>{}</code></a>').format(self.file(name), name)
        if meaning := _meaning(name):
            self.settings[name] = meaning
            return Markup('<a href="#setting-{0}"><code>{0}</code></a>').format(name)
        if name.isdigit() and name in self.release["vessels"]["ship_id"]:
            return escape(ship_names(self.release["vessels"], [name])[name])
        return Markup("<code>{}</code>").format(name) if name != token or name.startswith("inputs/") else escape(name)

    def _junction(self, waypoint: str) -> str:
        return self.release.places.near(
            self.release["collision_waypoints"].filter(waypoint=waypoint).row(0, named=True)
        )

    def file(self, table: str) -> str:
        """A lean release has a large table as Parquet alone."""
        is_lean = self.release.about["settings"].get("releases", {}).get("lean")
        # Of the encounters, the report sees only the closest.
        rows = self.release["encounter_totals"][table].sum() if table == "encounters" else len(self.release[table])
        is_large = int(rows) > large.ROWS
        return f"{table}.{'parquet' if is_lean and is_large else 'csv'}"


def _longest_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (-len(name), name))


def _meaning(setting: str) -> str | None:
    section, _, name = setting.partition(".")
    kind = section_type(Settings.model_fields[section].annotation) if section in Settings.model_fields else None
    return kind.model_fields[name].description if kind and name in kind.model_fields else None
