"""Lives lost when a RoPax ferry is struck (Montewka et al. 2014)."""

from collections.abc import Iterator

import polars as pl

from searisk.report.blocks import Block, Chapter, Chart, Finding, Plot, listing
from searisk.report.contents import Contents
from searisk.report.plots import Trace, band, line, log_axis, plot
from searisk.report.sections.collision import network_place
from searisk.report.wording import once_in, with_range

# The curve falls to nothing at the ship's capacity, and a logarithmic axis must stop somewhere.
_LOWEST_SHOWN = 1e-4
_MOST_PLACES = 5


def lacks_waves(release: Contents) -> bool:
    return not release["ropax_lives_lost"]["waves_apply"].all()


def findings(release: Contents) -> Iterator[Finding]:
    if lacks_waves(release):
        yield Finding("No figure is given: the model has only the waves of the open Gulf of Finland.", assesses=False)
        return
    for row in release["ropax_lives_lost"].filter(location="all").to_dicts():
        accidents, lives = row["fatal_accidents_per_year"], row["lives_per_year"]
        text = (
            f"A RoPax ferry is struck with loss of life about {once_in(accidents)}. Spread over the years, that is "
            f"a loss of {with_range(lives, row['q025'], row['q975'], ' lives a year')}."
            if accidents
            else "The model gives no loss of life on a struck RoPax ferry."
        )
        marks = _marks(release)
        figures = {"Fatal RoPax accidents a year": accidents, "RoPax lives lost a year": lives}
        yield Finding(text, {", ".join([label, *marks]): value for label, value in figures.items()}, marks)
    for rows in release["ropax_acceptance"].partition_by("acceptance_line"):
        yield _verdict(rows, _marks(release))


def _verdict(rows: pl.DataFrame, marks: list[str]) -> Finding:
    name, above = rows["acceptance_line"][0], rows.filter("above")
    if len(above):
        verdict, is_firm = "above", not above["band_straddles"].all()
        where = f" for {above['fatalities'][0]:,} to {above['fatalities'][-1]:,} deaths"
    else:
        verdict, is_firm, where = "below", not rows["band_straddles"].any(), ""
    doubt = "" if is_firm else ", but that depends on the hypotheses"
    text = f"The risk lies {verdict} the acceptance line “{name}”{where}{doubt}."
    return Finding(text, {f"RoPax risk against “{name}”": verdict + ("" if is_firm else ", in doubt")}, marks)


def blocks(release: Contents) -> Iterator[Block]:
    if lacks_waves(release):
        return
    curve, marks = release["ropax_fn_curve"].filter(pl.col("frequency_per_year") > 0), _marks(release)
    if len(curve):
        floor = _LOWEST_SHOWN * curve["frequency_per_year"][0]
        low, high = (curve[end].clip(floor / 10) for end in ("q025", "q975"))
        lines = release["ropax_acceptance"].partition_by("acceptance_line")
        traces = [
            line(curve["fatalities"], curve["frequency_per_year"], "F-N curve"),
            band(curve["fatalities"], low, high, "95 % band"),
            *(line(one["fatalities"], one["limit_per_year"], one[0, 0], at + 1) for at, one in enumerate(lines)),
        ]
        yield Chart(
            "How often so many die",
            "The band holds 95 % of the paper's hypotheses and, with the study's own traffic, of the collision "
            "frequencies that its wide interval allows.",
            ["ropax_fn_curve", *(["ropax_acceptance"] if lines else [])],
            {"": _fn_plot(traces, floor, 420)},
            wide=True,
            marks=marks,
        )
    outcomes = {"fatal_accidents_per_year": "Fatal accidents", "lives_per_year": "Lives lost"}
    labels = {"location": "Place", "struck_per_year": "Struck"} | outcomes
    rows = release["ropax_lives_lost"].filter(pl.col("location") != "all")
    rows = rows.sort("lives_per_year", descending=True, maintain_order=True)
    kinds = [
        "leg" if name in release["collision_legs"]["leg"] else "waypoint"
        for name in rows["location"].head(_MOST_PLACES)
    ]
    found = list(zip(kinds, rows["location"], strict=False))
    names = {name: network_place(release, kind, name) for kind, name in found}
    rows, places = rows.with_columns(pl.col("location").replace(names)), [f"{kind}:{name}" for kind, name in found]
    yield listing("By place", "ropax_lives_lost", rows, labels, limit=_MOST_PLACES, marks=marks, places=places)
    options_table = release["ropax_controls"].with_columns(pl.col("control").str.replace_all("_", " "))
    labels = {"control": "Option"} | outcomes | {"relative_change": "Change in lives lost"}
    yield listing("What the options save", "ropax_controls", options_table, labels, marks=marks)


def _fn_plot(traces: list[Trace], floor: float, height: int) -> Plot:
    y = log_axis("Accidents a year with ≥ N deaths", autorangeoptions={"clipmin": floor})
    return plot(traces, log_axis("Deaths, N", tickformat=",d"), y, height)


def _marks(release: Contents) -> list[str]:
    return ["the paper's traffic, not this study's"] if "paper" in release["ropax_fn_curve"]["traffic_basis"] else []


SECTION = Chapter(
    "ropax",
    "Lives lost on ferries",
    "What follows when a RoPax, a ferry for passengers and vehicles, is struck in open water, by the model of Montewka "
    "et al. (2014). Unless the study sets its own, the hull and the waves are those of one ship "
    "in the Gulf of Finland.",
    ("ropax",),
    findings,
    blocks,
)
