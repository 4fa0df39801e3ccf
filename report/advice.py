"""What a study lacks, and the one input that would add most to it."""

from collections.abc import Iterator

import polars as pl

from searisk.report.contents import Contents

_POLAR_DEG, _COLD_DEG = 66, 59
_ON_NETWORK = {"network": "a route network", "ais": "AIS"}
# For each figure: the settings that can switch it off, the inputs that it needs, and what it lacks if it has them all.
_NEEDS = {
    "collisions": ("track_collisions", {"ais": "AIS"}, "The AIS is too brief or too sparse."),
    "groundings": ("grounding", _ON_NETWORK, "No shoal or coast is within reach of the ships that were counted."),
    "besetting": ("besetting", {"ice": "sea ice"}, "It needs a route through known ice, or a log of besettings."),
    "lives_lost": ("ropax", _ON_NETWORK, "It needs RoPax ferries on the network."),
}


def has_ice(release: Contents) -> bool:
    """Whether a reader could expect a word on ice."""
    return not _given(release).isdisjoint({"ice", "routes", "events"}) or _lies_beyond(release, _COLD_DEG)


def lacking_figures(release: Contents) -> Iterator[tuple[str, str]]:
    """Each key figure that has no row, and why."""
    given = _given(release)
    for figure, (section, needs, otherwise) in _NEEDS.items():
        if figure not in release["key_figures"]["figure"] and (figure != "besetting" or has_ice(release)):
            missing = [text for kind, text in needs.items() if kind not in given]
            if release.about["settings"][section].get("enabled") is False:
                yield figure, "The study has switched it off."
            else:
                yield figure, f"It needs {' and '.join(missing)}." if missing else otherwise


def next_input(release: Contents) -> str | None:
    """Not what a warning already asks for."""
    given, is_polar = _given(release), _lies_beyond(release, _POLAR_DEG)
    advice = [
        ("ais", True, "AIS in inputs/ais would give traffic, encounters and collisions."),
        ("ice", is_polar, "Sea ice in inputs/ice would give the distance sailed in ice."),
        ("routes", is_polar, "Routes in inputs/routes.geojson would give the chance of besetting on each."),
        ("network", True, "A route network would allow scenarios and groundings. `searisk network suggest` draws one."),
        ("depths", True, "Depths in inputs/depths would add the shoals to the groundings."),
        ("accidents", True, "An accident record in inputs/accidents.csv would test the figures."),
    ]
    return next((text for kind, applies, text in advice if applies and kind not in given), None)


def _given(release: Contents) -> set[str]:
    kinds = set(release["ingest_files"].filter(pl.col("rows_kept") > 0)["kind"])
    return kinds | {"ais", "network", "depths"} if "iwrap" in kinds else kinds


def _lies_beyond(release: Contents, lat_deg: float) -> bool:
    """Most of the traffic, north or south."""
    cells = release["traffic_density"].filter(ship_type="all")
    return 2 * cells.filter(pl.col("lat").abs() > lat_deg)["distance_nm"].sum() > cells["distance_nm"].sum()
