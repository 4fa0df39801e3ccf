"""What a report is on its own: a possible fix, or why not."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices, Mask

NOT_A_SHIP, NO_POSITION, STATIC_DATA = 1, 2, 3
JUDGED_BY = ("sender", "time", "lat", "lon", "sog_kn", "cog_deg", "stated_ship", "message_type")
_LONG_RANGE, _POSITION_MESSAGES = 27, (1, 2, 3, 18, 19, 27)
# Base stations, aircraft and aids to navigation have message types and MMSIs of their own.
_OTHERS_MESSAGES = (4, 9, 17, 21)
_OTHERS_MMSIS = ((2010000, 7759999), (111201000, 111775999), (970000000, 974999999), (992010000, 997759999))
# A fishing net's buoy sends as a ship, but has its battery's charge in its name, or says what it is.
_NET_BUOY = r"\S.*\D(100|\d\d?) ?%$|[ _-]\d\d?(\.\d\d?V|V\d)$|^(FISH(ING)?[ _-]?)?NET[ _-]?(MARK|BUOY)|^BUOY[ _-]?\d"
_LONGEST_BUOY_M = 30
# A boat's portable transmitter shows its charge too. So a sender is believed if it says that it is a sailing or
# pleasure boat, or a merchant ship.
_NO_BUOYS_TYPES = (36, 37, *range(60, 90))


def fates(reports: pa.Table) -> NDArray[np.int8]:
    """0 for a possible fix."""
    sender, lat, lon = (reports[name].to_numpy() for name in ("sender", "lat", "lon"))
    # 0, 0 is what a receiver without a fix sends.
    fate: NDArray[np.int8] = np.int8(NO_POSITION) * ~((abs(lat) <= 90) & (abs(lon) <= 180) & ((lat != 0) | (lon != 0)))
    is_other = np.logical_or.reduce([(sender >= first) & (sender <= last) for first, last in _OTHERS_MMSIS])
    if "message_type" in reports.column_names:
        kind = reports["message_type"].fill_null(_POSITION_MESSAGES[0]).to_numpy()
        fate[np.isnan(lat) & ~np.isin(kind, _POSITION_MESSAGES)] = STATIC_DATA
        is_other |= np.isin(kind, _OTHERS_MESSAGES)
    if "stated_ship" in reports.column_names:
        # Working ships use malformed MMSIs, so the file's word comes first.
        is_other = pc.coalesce(pc.invert(reports["stated_ship"]), pa.array(is_other)).to_numpy()
    fate[is_other] = NOT_A_SHIP
    return fate


def of_net_buoys(sender: Indices, statics: pa.Table, static_key: Indices) -> Mask:
    """A report without a name goes by its sender's others, since a name may come in a message of its own."""
    is_buoy = pc.and_(
        pc.match_substring_regex(statics["name"], _NET_BUOY, ignore_case=True).fill_null(False),
        pc.less_equal(statics["length_m"].fill_null(0), _LONGEST_BUOY_M),
    ).to_numpy()
    if not is_buoy.any():
        return np.zeros(len(sender), bool)
    is_boat = np.isin(statics["ais_ship_type"].fill_null(0).to_numpy(), _NO_BUOYS_TYPES)
    is_buoy = is_buoy & ~np.isin(statics["sender"].to_numpy(), statics["sender"].to_numpy()[is_boat])
    is_nameless = statics["name"].is_null().to_numpy()[static_key]
    return np.asarray(is_buoy[static_key] | (is_nameless & np.isin(sender, np.unique(sender[is_buoy[static_key]]))))


def candidates(reports: pa.Table, row: Indices) -> dict[str, Any]:
    """Some of the rows, with the codes for "not available" of ITU-R M.1371 as NaN."""

    def numbers(name: str) -> Floats:
        present = name in reports.column_names
        return reports[name].to_numpy()[row].astype(float, copy=False) if present else np.full(len(row), np.nan)

    def below(name: str, limit: float) -> Floats:
        values = numbers(name)
        values[(values < 0) | (values >= limit)] = np.nan
        return values

    sog_kn, is_long_range = below("sog_kn", 102.15), numbers("message_type") == _LONG_RANGE
    sog_kn[is_long_range & (sog_kn == 63)] = np.nan
    return {
        **{name: reports[name].to_numpy()[row] for name in ("sender", "time", "lat", "lon")},
        "sog_kn": sog_kn,
        "cog_deg": below("cog_deg", 360),
        "heading_deg": below("heading_deg", 360),
        "nav_status": below("nav_status", 15),
        "is_long_range": is_long_range,
    }


def changes(reports: pa.Table) -> Mask:
    """Where any column differs from the row before. Some other rows are marked too, which does no harm."""
    starts = np.zeros(reports.num_rows + 1, bool)
    for column in reports.columns:
        done = 0
        for chunk in column.chunks:
            starts[done] = True
            if chunk.null_count < len(chunk):
                starts[done + pc.run_end_encode(chunk).run_ends.to_numpy()] = True
            done += len(chunk)
    return starts[:-1]
