"""Positions in a typed table: in two columns or in one, and with their hemispheres in columns of their own."""

import re
from dataclasses import replace

from searisk.readers.raw_table import RawTable

POSITION_FIELDS = ("lat", "lon", "position")
# For each axis: its column's name, its positive hemisphere and its negative one.
_HEMISPHERES = {
    "lat": (r"lat|bredd|hemi|n\W?s\b", r"n|north|nord", r"s|south|s[øöy][rd]"),
    "lon": (r"lon|lengd|hemi|e\W?w\b", r"e|east|[øö](st)?", r"w|west|v([eä]st)?"),
}


def in_degrees(raw: RawTable) -> tuple[RawTable, str, str]:
    """The table with every column that was used, and SQL for the latitude and the longitude."""
    if "position" in raw and not ("lat" in raw and "lon" in raw):
        pair, at = f"typed_position({raw.column('position')})", raw.positions["position"]
        positions = {name: own for name, own in raw.positions.items() if name != "position"} | {"lat": at, "lon": at}
        return replace(raw, positions=positions), f"typed_degrees({pair}.lat, 'NS')", f"typed_degrees({pair}.lon, 'EW')"
    axes = []
    for axis, (name, positive, negative) in _HEMISPHERES.items():
        degrees = raw.coordinate(axis)
        for at in range(len(raw.header)) if axis in raw else ():
            is_likely = abs(at - raw.positions[axis]) == 1 or re.search(name, raw.header[at], re.IGNORECASE)
            trial = replace(raw, positions=raw.positions | {f"{axis}_hemisphere": at})
            words = trial.sample(f"{axis}_hemisphere") if is_likely and at not in raw.positions.values() else []
            if words and all(re.fullmatch(f"{positive}|{negative}", word.lower()) for word in words):
                is_negative = f"regexp_full_match(lower(trim(c{at})), '{negative}')"
                raw, degrees = trial, f"CASE WHEN {is_negative} THEN -abs({degrees}) ELSE {degrees} END"
                break
        axes.append(degrees)
    return raw, axes[0], axes[1]
