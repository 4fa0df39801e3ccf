"""The tables that hold an STPA analysis, and the built-in case in that form."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

SHEETS = {
    "losses": ("id", "description"),
    "accidents": ("id", "description"),
    "hazards": ("id", "description"),
    "constraints": ("id", "description", "hazards"),
    "control_structure": ("id", "controller", "action", "process"),
    "unsafe_control_actions": ("id", "control_action", "type", "description", "hazards"),
    "scenarios": ("id", "unsafe_control_action", "description", "causes", "source"),
    "causal_factors": ("id", "description", "group", "probability", "failures", "trials", "rating", "share", "source"),
    "groups": ("id", "description"),
    "links": ("from", "to", "probability", "source"),
    "ratings": ("id", "description", "expert_1", "expert_2", "expert_3"),
    "uncertainty": ("aspect", "rating", "reason"),
}
"""Each table's columns. `ratings` may have any number of experts."""


@dataclass(frozen=True)
class Row:
    sheet: str
    line: int
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    @property
    def place(self) -> str:
        return f"{self.sheet}, line {self.line}"


def remote_pilotage_rows() -> Sequence[Row]:
    folder = Path(__file__).with_name("remote_pilotage")
    return [
        Row(sheet, line, cells)
        for sheet in SHEETS
        for line, cells in enumerate(csv.DictReader((folder / f"{sheet}.csv").read_text("utf-8").splitlines()), start=2)
    ]
