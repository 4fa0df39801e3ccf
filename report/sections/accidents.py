"""The models against the accident record."""

from collections.abc import Iterator, Mapping
from typing import Any

from searisk.report.blocks import Block, Chapter, Finding, listing
from searisk.report.contents import Contents
from searisk.report.wording import counted, percent, supported, with_range, words

_LIMITS = (
    "Records miss many accidents, in some studies half, and today's traffic stands in for that of the whole period. "
    "Neither is corrected."
)


def findings(release: Contents) -> Iterator[Finding]:
    for row in release["accident_comparison"].to_dicts():
        kind, model = row["accident_type"], row["model"]
        text = (
            f"In {supported(row['years'])[0]} years the record has {counted(row['observed'], words(kind))} where "
            f"the estimate {words(model)} expects {supported(row['expected'])[0]}"
        )
        if row["ratio"] is not None:
            verdict = "which chance can explain" if row["q025"] <= 1 <= row["q975"] else "which chance cannot explain"
            text += f": a ratio of {with_range(row['ratio'], row['q025'], row['q975'])}, {verdict}"
        places = release["accident_ranking"].filter(accident_type=kind, model=model).row(0, named=True)
        yield Finding(
            f"{text}. {_about_places(places)}".strip(),
            {f"Recorded {words(kind)}s, set against the estimate {words(model)}": row["observed"]},
        )
    if len(release["accident_comparison"]):
        few = "A count under ten cannot tell whether a model points at the right places. "
        yield Finding(few * (not release["accident_ranking"]["enough"].all()) + _LIMITS)


def _about_places(row: Mapping[str, Any]) -> str:
    if not row["enough"]:
        return ""
    text = f"Its worst {percent(row['water_share'])} of the water holds {percent(row['model_share'])} of them"
    return text + ("." if row["density_share"] is None else f", and the busiest {percent(row['density_share'])}.")


def blocks(release: Contents) -> Iterator[Block]:
    if not len(compared := release["accident_comparison"]):
        return
    names = {"accident_type": "Type", "model": "Estimate"}
    labels = {"observed": "Recorded", "expected": "Expected", "ratio": "Ratio", "q025": "95 % interval"}
    yield listing("Recorded and expected", "accident_comparison", compared, names | labels, _LIMITS)
    labels = {
        "causation_factor": "In the model", "supported_factor": "Supported", "scale": "Scale", "q025": "95 % interval",
        "calibrated": "Applied",
    }  # fmt: skip
    yield listing(
        "The causation factor that the record supports",
        "accident_causation",
        release["accident_causation"],
        names | labels,
        "A causation factor is the chance that a ship on a dangerous course does not turn away in time.",
    )
    labels = {
        "water_share": "Worst share of water",
        "model_share": "Accidents in it",
        "density_share": "In the busiest",
        "enough": "Enough to tell",
    }
    yield listing("The right places?", "accident_ranking", release["accident_ranking"], names | labels)


SECTION = Chapter(
    "accidents",
    "Against the accident record",
    "The accidents that were recorded, beside those that each model expects in the same water and period.",
    ("accidents",),
    findings,
    blocks,
)
