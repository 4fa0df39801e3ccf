"""A release's warnings, each kind once, ranked by what it can do to a result."""

import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

WEIGHTS = ("severe", "major", "minor")
# Other warnings say these in full.
_SAID_ELSEWHERE = ("files_readable",)


@dataclass(frozen=True)
class Caution:
    code: str
    weight: str
    messages: Sequence[str]
    remedy: str
    subjects: frozenset[str]


def ranked_warnings(notes: Iterable[Mapping[str, str]]) -> list[Caution]:
    """From rows of `notes`. A code that the ranking lacks counts as major."""
    ranking, alike = warning_ranking(), defaultdict(list)
    for note in notes:
        if note["level"] == "warning" and note["code"] not in _SAID_ELSEWHERE:
            own = f"{note['subject']}.{note['code']}"
            alike[own if own in ranking else note["code"]].append(note)
    cautions = []
    for key in [*(key for key in ranking if key in alike), *(key for key in alike if key not in ranking)]:
        weight, remedy = ranking.get(key, ("major", ""))
        messages = list(dict.fromkeys(note["message"] for note in alike[key]))
        subjects = frozenset(note["subject"] for note in alike[key])
        cautions.append(Caution(alike[key][0]["code"], weight, messages, remedy, subjects))
    return sorted(cautions, key=lambda caution: WEIGHTS.index(caution.weight))


@cache
def warning_ranking() -> dict[str, tuple[str, str]]:
    """Each code's weight and remedy."""
    return {code: (weight, remedy) for weight in WEIGHTS for code, remedy in _tables()[weight].items()}


def figures_touched(code: str) -> Sequence[str] | None:
    """None if the warning touches all figures that rest on its subject."""
    touched: Sequence[str] | None = _tables()["touches"].get(code)
    return touched


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("warnings.toml").read_text("utf-8"))
