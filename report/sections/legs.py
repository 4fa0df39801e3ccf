"""The traffic behind the collision figures, and the tests of the network."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.plots import SKY, axis, bars, colour, line, plot, points
from searisk.report.wording import counted, share_of, supported, words

_MOST_LEGS = 100
_TESTS = {
    "B": ("Test B: widening each leg", "width_m", "Width (m)"),
    "C": ("Test C: cutting each leg into shorter ones", "segments", "Number of parts"),
}


def findings(release: Contents) -> Iterator[Finding]:
    counts = release["leg_counting"]
    passages, lost = int(counts["passages"].sum()), int((counts["off_course"] + counts["one_gate"]).sum())
    if passages + lost:
        share = share_of(lost, passages + lost)
        text = f"The legs counted {counted(passages, 'passage')}, and turned away {share} of the ships along them."
        figures: dict[str, float] = {"Passages counted": passages}
        if totals := release["verification_stages"]["frequency_per_year"].to_list():
            days = counted(release.about["settings"]["verification"]["max_days"], "day")
            before, after = supported(totals[0])[0], supported(totals[-1])[0]
            outcome = f"leaves the total at {after}" if before == after else f"takes the total from {before} to {after}"
            text += f" Testing how the legs are drawn, on at most {days}, {outcome} collisions a year."
            figures["Collisions a year on the verified network"] = totals[-1]
        yield Finding(text, figures)


def blocks(release: Contents) -> Iterator[Block]:
    legs = release["collision_legs"]["leg"].head(_MOST_LEGS)
    by_leg = release["lateral_histograms"].partition_by("leg", as_dict=True)
    yield Chart(
        "Where ships sail across each leg",
        "Bars are the passages counted, and lines the fitted distributions. Head-on collisions depend on how far the "
        "two directions overlap. Forward is the direction in which the leg is drawn.",
        ["lateral_histograms", "lateral_distributions"],
        {f"Leg {leg}": _lateral(by_leg[leg,]) for leg in legs if (leg,) in by_leg},
    )
    quantities = release["traffic_histograms"].sort("quantity", descending=True).partition_by("quantity")
    views = {words(rows["quantity"][0]).capitalize(): _histogram(rows) for rows in quantities}
    yield Chart("The ships on and near the network", "All types together.", ["traffic_histograms"], views)
    counting = release["leg_counting"].sort(-pl.col("off_course_share") - pl.col("one_gate_share"), "leg")
    yield listing(
        "Ships counted and turned away",
        "leg_counting",
        counting,
        {"leg": "Leg", "passages": "Passages", "off_course_share": "Off course", "one_gate_share": "One gate only"},
        "A ship counts if it passes two of a leg's three gates on the leg's course. Where many do not, the risk is "
        "understated.",
    )
    types = release["traffic_by_type"].sort("distance_nm", descending=True)
    labels = {"ship_type": "Type", "ships": "Ships", "distance_share": "Of the distance"}
    yield listing("Types of ship", "traffic_by_type", types, labels | {"default_size_ships": "Size unknown"}, limit=14)
    totals = {"legs": "Legs", "frequency_per_year": "Collisions", "relative_change": "Change"}
    yield listing(
        "Verification, step by step",
        "verification_stages",
        release["verification_stages"],
        {"model": "Network"} | totals | {"cumulative_change": "Change in all"},
        "Three tests ask whether the total depends on how the legs were drawn. All other figures are for the network "
        "as drawn.",
    )
    labels = {"model": "Network, or legs left out"} | totals | {"kept": "Kept"}
    yield listing("Test A: which legs matter", "verification_relevance", release["verification_relevance"], labels)
    for test, (title, column, label) in _TESTS.items():
        steps = release["verification_steps"].filter(test=test).partition_by("leg")
        steps.sort(key=lambda rows: -(rows["frequency_per_year"][-1] or 0))
        views = {f"Leg {rows['leg'][0]}": _steps(rows, column, label) for rows in steps[:_MOST_LEGS]}
        yield Chart(title, "Collisions on the leg and at its waypoints.", ["verification_steps"], views)


def _lateral(rows: pl.DataFrame) -> Plot:
    traces = []
    for series, (direction, sign) in enumerate((("forward", 1), ("reverse", -1))):
        own = rows.filter(direction=direction)
        middle_m, width_m = sign * (own["lower_m"] + own["upper_m"]) / 2, own["upper_m"] - own["lower_m"]
        traces.append(bars(middle_m, own["passages"], direction, colour(series) + "66", width=width_m))
        traces.append(line(middle_m, own["fitted_passages"], f"{direction}, fitted", series, showlegend=False))
    return plot(traces, axis("To starboard of the forward direction (m)"), axis("Passages"), barmode="overlay")


def _histogram(rows: pl.DataFrame) -> Plot:
    bins = rows.group_by("lower", "upper").agg(pl.col("amount").sum()).sort("lower")
    quantity, amount = words(rows["quantity"][0]), {"h": "Hours under way"}.get(rows["amount_unit"][0])
    title, y = f"{quantity.capitalize()} ({rows['unit'][0]})", axis(amount or rows["amount_unit"][0].capitalize())
    if quantity == "reporting interval":  # Its bins grow a thousandfold.
        names = [f"{low:g}+" if high is None else f"{low:g}–{high:g}" for low, high, _ in bins.rows()]
        return plot([bars(names, bins["amount"], fill=SKY)], axis(title, type="category"), y)
    width = (bins["upper"] - bins["lower"]).fill_null(strategy="forward").fill_null(1)
    return plot([bars(bins["lower"], bins["amount"], fill=SKY, width=width, offset=0)], axis(title), y)


def _steps(rows: pl.DataFrame, column: str, label: str) -> Plot:
    kept = rows.filter("kept")
    traces = [
        line(rows[column], rows["frequency_per_year"], "tried", mode="lines+markers"),
        points(kept[column], kept["frequency_per_year"], "kept", 1),
    ]
    x = axis(label, tickvals=rows[column] if len(rows) < 8 else None)
    return plot(traces, x, axis("Collisions a year", rangemode="tozero"), 260)


SECTION = Chapter(
    "network",
    "Traffic on the legs",
    "The collision figures are only as good as the legs that count the ships.",
    ("legs",),
    findings,
    blocks,
)
