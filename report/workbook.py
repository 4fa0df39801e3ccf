"""`results.xlsx`: the findings, the summary tables with their units, and the data dictionary."""

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import xlsxwriter

from searisk.report.contents import Contents
from searisk.report.outline import Subject
from searisk.warehouse.releases.descriptor import released_columns
from searisk.warehouse.tables.registry import table, tables_in_order

# Beside the answers, the workbook has these.
_ALSO = {
    "collision_totals", "collision_ranking", "collision_alternatives", "leg_traffic",
    "leg_counting", "verification_stages", "ropax_lives_lost", "ropax_controls", "distance_by_category",
    "ice_exposure", "besetting_by_ice_class", "route_calendar",
    "besetting_rates", "besetting_candidates", "escort_summary", "escort_episodes", "escort_distance_advice",
    "pilotage_risk", "pilotage_controls", "track_collision_frequency", "collision_comparison", "grounding_totals",
    "grounding_legs", "scenario_cases", "accident_causation", "accident_ranking", "encounter_totals",
    "polaris_voyages", "polaris_besetting", "polaris_routes", "ais_coverage", "ingest_files", "ingest_drops",
    "track_collision_hot_spots",
}  # fmt: skip
SUMMARY_TABLES = tuple(one.name for one in tables_in_order() if one.tier == "answer" or one.name in _ALSO)
_MOST_ROWS = 20_000
_WIDEST_COLUMN = 70


def write_workbook(path: Path, contents: Contents, parts: Sequence[Subject]) -> None:
    names = [name for name in SUMMARY_TABLES if name in contents.tables]
    whole = [name for name in names if len(contents[name]) <= _MOST_ROWS]
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True, "nan_inf_to_errors": True}) as workbook:
        book = _Book(workbook)
        _front_sheet(book, contents, parts, names, whole)
        for name in whole:
            columns = released_columns(table(name))
            header, units = [column.name for column in columns], [column.unit or None for column in columns]
            book.add_table(name, [header, units], contents[name].select(header).rows())
        dictionary = [
            (one.name, column.name, column.type, column.unit or None, column.meaning, one.tier)
            for one in tables_in_order()
            if one.name in contents.tables
            for column in released_columns(one)
        ]
        book.add_table("Dictionary", [["table", "column", "type", "unit", "meaning", "tier"]], dictionary)
    path.write_bytes(file.getvalue())


class _Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self.wrapped = workbook.add_format({"text_wrap": True})
        self._headers = [workbook.add_format({style: True, "bg_color": "#e8eef3"}) for style in ("bold", "italic")]
        self._times = {
            kind: workbook.add_format({"num_format": layout})
            for kind, layout in ((date, "yyyy-mm-dd"), (datetime, "yyyy-mm-dd hh:mm:ss"))
        }

    def add_table(self, name: str, header: Sequence[Sequence[Any]], rows: Sequence[Sequence[Any]]) -> None:
        sheet = self.workbook.add_worksheet(name)
        for at, (values, style) in enumerate(zip(header, self._headers, strict=False)):
            self.write_row(sheet, at, values, style)
        for at, values in enumerate(rows, start=len(header)):
            self.write_row(sheet, at, values)
        for column, values in enumerate(zip(header[0], *rows[:500], strict=True)):
            width = max(11 if isinstance(value, float) else len(str(value)) for value in values) + 3
            sheet.set_column(
                column, column, min(width, _WIDEST_COLUMN), self.wrapped if width > _WIDEST_COLUMN else None
            )
        sheet.freeze_panes(len(header), 0)
        sheet.autofilter(len(header) - 1, 0, len(header) + len(rows) - 1, len(header[0]) - 1)

    def write_row(self, sheet: Any, row: int, values: Iterable[Any], style: Any = None) -> None:
        """Text is written as text, whatever it looks like."""
        for column, value in enumerate(values):
            if not isinstance(value, str):
                sheet.write(row, column, value, self._times.get(type(value), style))
            elif value.startswith("<r>"):  # XlsxWriter would take it for its own XML.
                sheet.write_rich_string(row, column, value[0], value[1], value[2:])
            else:
                sheet.write_string(row, column, value, style)


def _front_sheet(
    book: _Book, contents: Contents, parts: Sequence[Subject], names: Sequence[str], whole: Sequence[str]
) -> None:
    release, sheet = contents.descriptor, book.workbook.add_worksheet("Read me")
    rows = [
        ("Study", release["title"]),
        ("Release", f"{release['version']}, published {release['created'][:10]}"),
        ("About", f"{release['description']} In each sheet the second row gives the units. Times are in UTC."),
        *(
            (part.section.title, finding.text + "".join(f" [{mark}]" for mark in finding.marks))
            for part in parts
            for finding in part.findings
        ),
        ("Not assessed", ", ".join(part.section.title for part in parts if not part.is_assessed) or "nothing"),
        ("Warnings", f"{len(contents.about['warnings'])}, in the sheet notes"),
        (None, None),
    ]
    sheet.set_column(0, 0, 32, book.workbook.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, 110, book.wrapped)
    for at, row in enumerate(rows):
        book.write_row(sheet, at, row)
    about = {name: table(name).description for name in names} | {"Dictionary": "Every column of every table."}
    for at, (name, text) in enumerate(about.items(), start=len(rows)):
        if name in whole or name not in names:
            book.write_row(sheet, at, [None, text])
            sheet.write_url(at, 0, f"internal:'{name}'!A1", string=name)
        else:
            book.write_row(sheet, at, [name, f"{text} It has over {_MOST_ROWS:,} rows: open {name}.csv."])
