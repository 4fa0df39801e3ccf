"""Text made from the settings and the table registry: the commented `searisk.toml` and two manual pages."""

import json
import sys
import textwrap
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from searisk.warehouse.settings.ingest import AisField
from searisk.warehouse.settings.section import Section, section_type
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.tables.registry import TIERS, Table, all_tables


class _Setting(NamedTuple):
    name: str
    value: str
    is_example: bool
    meaning: str


class _Block(NamedTuple):
    header: str
    meaning: str
    settings: list[_Setting]


# What most studies come to change, by the header of its block.
_USUAL = {
    "[study]": ("title", "built_in_areas"),
    "[seasons]": ("spring", "summer", "autumn", "winter"),
    "[ais]": ("max_gap_h",),
    "[besetting]": ("log_start", "log_end", "max_probability"),
    "[network]": ("exclude_months",),
    "[collision]": ("causation",),
    "[encounters]": ("harbour_areas",),
    "[track_collisions]": ("exclude_areas",),
    "[grounding]": ("water_level_m",),
    "[accidents]": ("log_start", "log_end", "calibrate"),
    "[ropax]": ("wave_probabilities",),
    "[checks]": ("blocking",),
    "[releases]": ("keep", "lean"),
    "[alerts]": ("notify", "limits"),
    "[operation]": ("cron",),
}


# Better than the defaults, which stay as they are so that an upgrade does not change an older study's tables.
_FOR_NEW_STUDIES = {("[study]", "built_in_areas"): '["Arctic", "Baltic"]', ("[releases]", "lean"): "true"}


def settings_template() -> str:
    lines = [
        "# searisk settings. Every one has a default; remove the # before a line to change it.",
        "# These are the usual ones. The manual's page of settings has all, with sources, layouts and scenarios.",
    ]
    for block in (block for block in _blocks() if block.header in _USUAL):
        # An empty list of seasons would not mean the default.
        lines += ["", *_comment(block.meaning), "# " * (block.header == "[seasons]") + block.header]
        by_name = {setting.name: setting for setting in block.settings}
        for setting in (by_name[name] for name in _USUAL[block.header]):
            lines += _comment(setting.meaning + (" For example:" if setting.is_example else ""))
            is_set = (block.header, setting.name) in _FOR_NEW_STUDIES
            value = _FOR_NEW_STUDIES.get((block.header, setting.name), setting.value)
            lines.append(f"{'' if is_set else '# '}{setting.name} = {value}")
    return "\n".join(lines) + "\n"


def settings_page() -> str:
    lines = [
        "# Settings",
        "",
        "`searisk.toml` holds a study's settings. An empty file is valid, and an unknown key is an error.",
        "`make docs` writes this page from `warehouse/settings/`.",
    ]
    for block in _blocks():
        lines += ["", f"## `{block.header}`", "", block.meaning, ""]
        lines += ["| Setting | Default | Meaning |", "|---|---|---|"]
        for name, value, is_example, meaning in block.settings:
            default, example = ("not set", f" Example: `{value}`.") if is_example else (f"`{value}`", "")
            lines.append(f"| `{name}` | {default} | {meaning}{example} |")
    return "\n".join(lines) + "\n"


def tables_page() -> str:
    lines = [
        "# Tables",
        "",
        "Times are UTC. A column marked ? may be null, which means unknown. In a release every table also has",
        "the column `synthetic`. `make docs` writes this page from `warehouse/tables/`.",
    ]
    parts = [(title, "release", tier) for title, tier in zip(("Answers", "Detail", "Diagnostics"), TIERS, strict=True)]
    for title, place, tier in (*parts, ("Only in `searisk query` and `warehouse.duckdb`", "store", "detail")):
        lines += ["", f"## {title}"]
        for table in all_tables().values():
            if (table.place, table.tier) == (place, tier):
                lines += _table_lines(table)
    return "\n".join(lines) + "\n"


def write_pages(folder: Path) -> None:
    (folder / "settings.md").write_text(settings_page(), encoding="utf-8")
    (folder / "tables.md").write_text(tables_page(), encoding="utf-8")


def _table_lines(table: Table) -> list[str]:
    key = f" One row per {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    lines = ["", f"### `{table.name}`", "", table.description + key, ""]
    lines += ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
    for column in table.columns:
        kind = column.type + ("?" if column.nullable else "")
        lines.append(f"| `{column.name}` | {kind} | {column.unit} | {column.meaning} |")
    return lines


def _blocks(parent: type[Section] = Settings, prefix: str = "") -> Iterator[_Block]:
    for name, field in parent.model_fields.items():
        if section := section_type(field.annotation):
            header = f"[{prefix}{name}]" if section is field.annotation else f"[[{prefix}{name}]]"
            settings = [
                _describe(key, inner)
                for key, inner in section.model_fields.items()
                if not section_type(inner.annotation)
            ]
            yield _Block(header, " ".join((section.__doc__ or "").split()), settings)
            yield from _blocks(section, f"{prefix}{name}.")
        elif parent is Settings:
            entries = [_Setting(key, _toml(value), False, "") for key, value in field.default.items()]
            yield _Block(f"[{name}]", field.description or "", entries)


def _describe(name: str, field: FieldInfo) -> _Setting:
    meaning = " ".join((field.description or "").split())
    arguments = get_args(field.annotation)
    is_open_list = get_origin(field.annotation) is tuple and str in get_args(arguments[0])
    for candidate in (field.annotation, *(get_args(arguments[0]) if is_open_list else arguments)):
        if get_origin(candidate) is Literal:
            label = "Fields" if candidate is AisField else "Values"
            meaning += f" {label}: {', '.join(f'`{choice}`' for choice in get_args(candidate))}."
    value = field.examples[0] if field.examples else field.default
    return _Setting(name, _toml(value), bool(field.examples), meaning)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, width=100, initial_indent="## ", subsequent_indent="## ")


if __name__ == "__main__":
    write_pages(Path(sys.argv[1]))
