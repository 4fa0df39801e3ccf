"""The one input that would add most to a study."""

import polars as pl

from searisk.report.contents import Contents

_POLAR_DEG = 66


def next_input(release: Contents) -> str | None:
    """Not what a warning already asks for."""
    given = set(release["ingest_files"].filter(pl.col("rows_kept") > 0)["kind"])
    given |= {"ais", "network", "depths"} if "iwrap" in given else set()
    cells = release["traffic_density"].filter(ship_type="all")
    is_polar = 2 * cells.filter(pl.col("lat").abs() > _POLAR_DEG)["distance_nm"].sum() > cells["distance_nm"].sum()
    advice = [
        ("ais", True, "AIS in inputs/ais would give traffic, encounters and collisions."),
        ("ice", is_polar, "Sea ice in inputs/ice would give the distance sailed in ice."),
        ("routes", is_polar, "Routes in inputs/routes.geojson would give the chance of besetting on each."),
        ("network", True, "A route network would allow scenarios and groundings. `searisk network suggest` draws one."),
        ("depths", True, "Depths in inputs/depths would add the shoals to the groundings."),
        ("accidents", True, "An accident record in inputs/accidents.csv would test the figures."),
    ]
    return next((text for kind, applies, text in advice if applies and kind not in given), None)
