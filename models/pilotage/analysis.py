"""An STPA analysis, checked for traceability (Basnet et al. 2023, Section 3.1)."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from searisk.models.bn.network import NetworkError
from searisk.models.bn.uncertainty import RATINGS
from searisk.models.pilotage import priors
from searisk.models.pilotage.form import Row

LAYERS = {
    "causal_factors": "causal_factor",
    "unsafe_control_actions": "unsafe_control_action",
    "hazards": "hazard",
    "accidents": "accident",
    "losses": "loss",
}
"""The sheets whose rows become nodes, from the bottom up."""


@dataclass(frozen=True)
class Prior:
    probability: float
    basis: str


class Analysis:
    """Raises NetworkError with every fault. Gaps that leave the figures right go to `warnings`."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.sheets: dict[str, list[Row]] = defaultdict(list)
        self.warnings: list[str] = []
        self._faults: list[str] = []
        self._by_id: dict[str, Row] = {}
        for row in rows:
            self.sheets[row.sheet].append(row)
            if row.sheet not in ("links", "uncertainty"):
                self._register(row)
        self._faults += [f"{sheet} has no rows" for sheet in (*LAYERS, "scenarios", "links") if not self.sheets[sheet]]
        self._raise_faults()

        self.members: dict[str, list[str]] = {row["id"]: [] for row in self.sheets["groups"]}
        for row in self.sheets["causal_factors"]:
            for group in self._references(row, "group", "groups", required=False)[:1]:
                self.members[group].append(row["id"])
        self.levels = {row["id"]: self._levels(row) for row in self.sheets["ratings"]}
        self.priors = {row["id"]: self._prior(row) for row in self.sheets["causal_factors"]}
        self.parents: dict[str, dict[str, float]] = {row["id"]: {} for sheet in LAYERS for row in self.sheets[sheet]}
        """For each node, the chance that each cause alone brings it about."""
        self.scenarios_by_factor: dict[str, list[str]] = defaultdict(list)
        self.sources: dict[str, list[str]] = defaultdict(list)
        self._trace_scenarios()
        self._trace_links()
        self._check_structure()
        self._raise_faults()

    def row(self, name: str) -> Row:
        return self._by_id[_key(name)]

    def find(self, name: str, *sheets: str) -> Row | None:
        row = self._by_id.get(_key(name))
        return row if row and row.sheet in sheets else None

    def factors_of(self, name: str) -> list[str]:
        """A causal factor, or those of a group."""
        own = self.row(name)["id"]
        return self.members.get(own, [own])

    def _register(self, row: Row) -> None:
        if not row["id"]:
            self._fault(row, "there is no id")
        elif (earlier := self._by_id.setdefault(_key(row["id"]), row)) is not row:
            self._fault(row, f"the id {row['id']} is also on {earlier.place}")

    def _trace_scenarios(self) -> None:
        for row in self.sheets["scenarios"]:
            causes = self._references(row, "causes", "causal_factors", "groups")
            factors = [factor for cause in causes for factor in self.factors_of(cause)]
            for factor in factors:
                self.scenarios_by_factor[factor].append(row["id"])
            for action in self._references(row, "unsafe_control_action", "unsafe_control_actions"):
                self.parents[action] |= dict.fromkeys(factors, 1.0)
                self.sources[action].append(row["source"])
        for row in self.sheets["unsafe_control_actions"]:
            for hazard in self._references(row, "hazards", "hazards"):
                self.parents[hazard][row["id"]] = 1.0

    def _trace_links(self) -> None:
        for row in self.sheets["links"]:
            probability = self._number(row, "probability", 1)
            for cause in self._references(row, "from", "hazards", "accidents"):
                for effect in self._references(
                    row, "to", "accidents" if self.row(cause).sheet == "hazards" else "losses"
                ):
                    if cause in self.parents[effect]:
                        self._fault(row, f"{cause} is already linked to {effect}")
                    self.parents[effect][cause] = probability
                    self.sources[effect].append(row["source"])

    def _check_structure(self) -> None:
        causes = {name for parents in self.parents.values() for name in parents}
        for row in (row for sheet in LAYERS for row in self.sheets[sheet]):
            if row.sheet != "causal_factors" and not self.parents[row["id"]]:
                self._fault(row, f"nothing leads to {row['id']}, so its probability would be 0")
            if row.sheet in ("hazards", "accidents") and row["id"] not in causes:
                self._fault(row, f"{row['id']} leads to nothing in links")
        actions = self.sheets["unsafe_control_actions"]
        covered = {name for row in self.sheets["constraints"] for name in self._references(row, "hazards", "hazards")}
        covered |= {
            name
            for row in actions
            for name in self._references(row, "control_action", "control_structure", required=False)
        }
        gaps = {"hazards": "has no constraint", "control_structure": "has no unsafe control action"}
        self.warnings += [
            *(
                f"{row['id']} {gap}"
                for sheet, gap in gaps.items()
                for row in self.sheets[sheet]
                if row["id"] not in covered
            ),
            *(f"{row['id']} names no control action" for row in actions if not row["control_action"]),
            *(f"{name} is in no scenario" for name in self.priors if name not in causes),
        ]
        aspects = {"", "overall", "expert agreement"}
        for row in self.sheets["uncertainty"]:
            if row["rating"].lower() not in RATINGS or row["aspect"] in aspects:
                self._fault(row, f"it needs an aspect of its own, and one of the ratings {', '.join(RATINGS)}")
            aspects.add(row["aspect"])

    def _prior(self, row: Row) -> Prior:
        given = [bool(row["probability"]), bool(row["failures"] or row["trials"]), bool(row["rating"])]
        share = self._number(row, "share", 1) if row["share"] else 1.0
        if sum(given) != 1:
            self._fault(row, "give one of a probability, failures with trials, or a rating")
        elif row["probability"]:
            return Prior(share * self._number(row, "probability", 1), "stated")
        elif row["rating"]:
            levels = [level for name in self._references(row, "rating", "ratings") for level in self.levels[name]]
            return Prior(share * priors.from_levels(levels or [1]), "experts")
        elif all(re.fullmatch(r"\d+", row[name]) for name in ("failures", "trials")) and int(row["trials"]):
            failures = self._number(row, "failures", int(row["trials"]))
            return Prior(share * priors.from_counts(failures, int(row["trials"])), "counts")
        else:
            self._fault(row, "failures and trials must be whole numbers in plain digits, with some trials")
        return Prior(0, "")

    def _levels(self, row: Row) -> list[int]:
        experts = sorted(
            {
                name
                for one in self.sheets["ratings"]
                for name, text in one.cells.items()
                if text and name.startswith("expert")
            }
        )
        allowed = [str(level + 1) for level in range(len(priors.scales()["level_probabilities"]))]
        if not experts or any(row[name] not in allowed for name in experts):
            self._fault(row, f"each expert must give a level from 1 to {allowed[-1]}")
            return []
        return [int(row[name]) for name in experts]

    def _references(self, row: Row, column: str, *sheets: str, required: bool = True) -> list[str]:
        """A cell names rows by their ids, or one row by its description."""
        text = row[column]
        described = [
            one for sheet in sheets for one in self.sheets[sheet] if one["description"].lower() == text.lower()
        ]
        if text and len(described) == 1:
            return [described[0]["id"]]
        parts = [part.strip() for part in re.split("[;,]", text) if part.strip()]
        names = [name for part in parts for name in ([part] if _key(part) in self._by_id else part.split())]
        found = [self.find(name, *sheets) for name in names]
        if wrong := [name for name, one in zip(names, found, strict=True) if one is None]:
            self._fault(row, f"{column} names `{wrong[0]}`, which is not in {' or '.join(sheets)}")
        elif required and not names:
            self._fault(row, f"{column} is blank")
        return list(dict.fromkeys(one["id"] for one in found if one))

    def _number(self, row: Row, column: str, most: float) -> float:
        text = row[column].replace(",", ".")
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = -1
        if not 0 <= value <= most:
            self._fault(row, f"{column} must be a number from 0 to {most}, and is `{row[column]}`")
        return value

    def _fault(self, row: Row, fault: str) -> None:
        self._faults.append(f"{row.place}: {fault}")

    def _raise_faults(self, shown: int = 12) -> None:
        if faults := self._faults:
            more: Sequence[str] = [f"and {len(faults) - shown} more"] * (len(faults) > shown)
            raise NetworkError("; ".join([*faults[:shown], *more]))


def _key(name: str) -> str:
    """People write `UCA-1` and `uca 1` for UCA1."""
    return re.sub(r"(?<=[^\W\d])[\s_-]+(?=\d)", "", name.strip().casefold())
