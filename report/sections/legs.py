"""The traffic behind the collision figures, and the tests of the network."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.plots import axis, bars, colour, line, plot
from searisk.report.wording import change, counted, share_of

_MOST_LEGS = 5


def findings(release: Contents) -> Iterator[Finding]:
    counts = release["leg_counting"]
    passages, lost = int(counts["passages"].sum()), int((counts["off_course"] + counts["one_gate"]).sum())
    if passages + lost:
        share = share_of(lost, passages + lost)
        text = f"The legs counted {counted(passages, 'passage')}, and turned away {share} of the ships along them."
        figures: dict[str, float] = {"Passages counted": passages}
        if totals := release["verification_stages"]["frequency_per_year"].to_list():
            days = counted(release.about["settings"]["verification"]["max_days"], "day")
            moved = change(totals[-1] / totals[0] - 1) if totals[0] else "nothing"
            text += f" Testing how the legs are drawn, on at most {days}, changes the collisions by {moved}."
            figures["Collisions a year on the verified network"] = totals[-1]
        yield Finding(text, figures)


def blocks(release: Contents) -> Iterator[Block]:
    legs = release["collision_legs"]["leg"].head(_MOST_LEGS)
    by_leg = release["lateral_histograms"].partition_by("leg", as_dict=True)
    yield Chart(
        "Where ships sail across a leg",
        "On the legs with the most collisions per mile. Bars are the passages counted, and lines the fitted lanes."
        " Head-on collisions depend on how far the "
        "two directions overlap. Forward is the direction in which the leg is drawn.",
        ["lateral_histograms", "lateral_distributions"],
        {f"Leg {leg}": _lateral(by_leg[leg,]) for leg in legs if (leg,) in by_leg},
        wide=True,
    )
    counting = release["leg_counting"].sort(-pl.col("off_course_share") - pl.col("one_gate_share"), "leg")
    yield listing(
        "Ships counted and turned away",
        "leg_counting",
        counting,
        {
            "leg": "Leg",
            "passages": "Passages",
            "off_course_share": "Off course",
            "one_gate_share": "On too little of it",
        },
        "A ship near a leg is turned away if she does not follow it. Where many are, the risk is understated.",
        limit=6,
        places=[f"leg:{leg}" for leg in counting["leg"]],
    )
    types = release["traffic_by_type"].sort("distance_nm", descending=True)
    labels = {"ship_type": "Type", "ships": "Ships", "distance_share": "Of the distance"}
    yield listing("Types of ship", "traffic_by_type", types, labels | {"default_size_ships": "Size unknown"}, limit=14)
    totals = {"legs": "Legs", "relative_change": "Change"}
    yield listing(
        "Verification, step by step",
        "verification_stages",
        release["verification_stages"],
        {"model": "Network"} | totals | {"cumulative_change": "Change in all"},
        "Three tests ask whether the total depends on how the legs were drawn. They use the paper's rules, under which "
        "that matters most. All other figures are for the network as drawn.",
    )


def _lateral(rows: pl.DataFrame) -> Plot:
    traces = []
    for series, (direction, sign) in enumerate((("forward", 1), ("reverse", -1))):
        own = rows.filter(direction=direction)
        middle_m, width_m = sign * (own["lower_m"] + own["upper_m"]) / 2, own["upper_m"] - own["lower_m"]
        traces.append(bars(middle_m, own["passages"], direction, colour(series) + "66", width=width_m))
        traces.append(line(middle_m, own["fitted_passages"], f"{direction}, fitted", series, showlegend=False))
    return plot(traces, axis("To starboard of the forward direction (m)"), axis("Passages"), barmode="overlay")


SECTION = Chapter(
    "network",
    "Traffic on the legs",
    "The collision figures are only as good as the legs that count the ships.",
    ("legs",),
    findings,
    blocks,
)
