"""The combined risk of icebreaker escorts (Xu and Kim 2024)."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from searisk.report.blocks import RECONSTRUCTED, Block, Chapter, Chart, Finding, Plot, listing, uncertainty_listing
from searisk.report.contents import Contents
from searisk.report.names import with_ship_names
from searisk.report.plots import INK, SKY, axis, bars, by_name, line, plot
from searisk.report.wording import counted, number, shown, words

_MOST_TIMELINES, _MOST_STEPS = 3, 1000
_OUTCOMES = {"besetting_probability": "besetting", "collision_probability": "collision"}


def findings(release: Contents) -> Iterator[Finding]:
    episodes = _worst_first(release)
    if len(episodes):
        hours, worst = float(episodes["escorted_h"].sum()), episodes.row(0, named=True)
        yield Finding(
            f"AIS shows {counted(len(episodes), 'escort')}, of {number(hours)} hours in all. The highest mean risk "
            f"level is {number(worst['risk_level'])}, for {_named(worst)}. Levels serve to compare escorts, and are "
            "not accident frequencies.",
            {"Escorts": len(episodes), "Highest risk level of an escort": worst["risk_level"]},
            _marks(release),
        )
    elif "escort_episodes" in release.tables:
        yield Finding("AIS shows no escort.", {"Escorts": 0})


def blocks(release: Contents) -> Iterator[Block]:
    episodes, steps, marks = _worst_first(release), release["escort_timeline"], _marks(release)
    labels = {"start_time": "From", "ship_name": "Ship", "icebreaker_name": "Icebreaker"}
    labels |= {
        "escorted_h": "Duration",
        "distance_nm": "Mean gap",
        "is_tow": "Towed",
        "risk_level": "Mean level",
        "max_risk_level": "Peak",
        "outside_range_share": "Outside the model's range",
    }
    yield listing("The escorts with the highest risk level", "escort_episodes", episodes, labels, marks=marks)
    yield Chart(
        "An escort from start to end",
        "The gap is from the stern of the ship ahead to the bow. Very long escorts are thinned.",
        ["escort_timeline"],
        {
            f"{at + 1}. {_named(row)}": _timeline(steps.filter(episode=row["episode"]))
            for at, row in enumerate(episodes.head(_MOST_TIMELINES).to_dicts())
        },
        wide=True,
        marks=marks,
    )
    advice = release["escort_distance_advice"]
    outcomes = release["escort_sensitivity"].partition_by("outcome")
    views = {rows[0, "outcome"].capitalize(): _swings(rows.sort("rank").head(8)) for rows in outcomes}
    caption = "From each factor's best state to its worst."
    yield Chart("What matters most", caption, ["escort_sensitivity"], views, wide=True, marks=marks)
    yield listing(
        "Which distance to keep",
        "escort_distance_advice",
        advice.unique(["ice", "visibility"], maintain_order=True),
        {
            "ice": "Ice",
            "visibility": "Visibility",
            "recommended_distance": "Lowest risk level",
            "balanced_distance": "Balanced",
            "alike_distances": "Too close to tell",
        },
        "A short gap, under 0.25 NM, risks a collision with the ship ahead. A long one, over 0.75 NM, lets the channel "
        "close. With the paper's weights a collision counts ten times as much as a besetting, which favours a long "
        "gap. The balanced distance is that at which the higher of the two is lowest.",
        marks=marks,
    )
    yield uncertainty_listing(release, "escort_uncertainty")


def _marks(release: Contents) -> list[str]:
    return ["the study's own model" if release.has_input("escort_model") else RECONSTRUCTED]


def _worst_first(release: Contents) -> pl.DataFrame:
    """A tow's level means nothing, so tows come last."""
    episodes = with_ship_names(
        release["escort_episodes"], release["vessels"], ship_name="ship_id", icebreaker_name="icebreaker_id"
    )
    return episodes.sort(~pl.col("is_tow").fill_null(False), "risk_level", descending=True, maintain_order=True)


def _named(episode: Mapping[str, Any]) -> str:
    return f"{episode['ship_name']} behind {episode['icebreaker_name']} from {shown(episode['start_time'])}"


def _timeline(steps: pl.DataFrame) -> Plot:
    rows = steps.gather_every(1 + len(steps) // _MOST_STEPS)
    time = rows["time"]
    alone: dict[str, Any] = {"line": {"color": INK}, "showlegend": False}
    traces = [
        line(time, rows["distance_nm"], "gap", yaxis="y4", **alone),
        line(time, rows["ship_speed_kn"], "speed", yaxis="y3", **alone),
        *(line(time, rows[column], name, at, yaxis="y2") for at, (column, name) in enumerate(_OUTCOMES.items())),
        line(time, rows["risk_level"], "risk level", **alone),
    ]
    titles = ("Risk level", "Level (0 to 1)", "Speed (kn)", "Gap (NM)")
    lowest, *upper = (
        axis(one, domain=[0.26 * at, 0.26 * at + 0.21], rangemode="tozero") for at, one in enumerate(titles)
    )
    others: dict[str, Any] = {f"yaxis{at + 2}": one for at, one in enumerate(upper)}
    return plot(traces, axis("Time (UTC)", type="date"), lowest, 540, **others)


def _swings(rows: pl.DataFrame) -> Plot:
    states = [f"{low} to {high}" for low, high in rows.select("lowest_state", "highest_state").rows()]
    more = {"base": rows["lowest"], "orientation": "h", "hovertext": states, "hoverinfo": "text"}
    trace = bars(rows["highest"] - rows["lowest"], list(range(len(rows))), "", SKY, **more)
    return by_name([trace], [words(name) for name in rows["node"]], axis("Level (0 to 1)"))


SECTION = Chapter(
    "escorts",
    "Icebreaker escorts",
    "A ship behind an icebreaker may get stuck, or run into the ship ahead. A Bayesian network gives a level "
    "for each, and they are combined into a risk level by the method of Xu and Kim (2024).",
    ("escort",),
    findings,
    blocks,
    is_of_ice=True,
)
