"""The unit of an AIS file's speeds, and whether its ships' movement agrees with it."""

import numpy as np
import pyarrow as pa

from searisk.readers.raw_table import RawTable
from searisk.readers.vocabulary import simplified, vocabulary
from searisk.warehouse.settings.ingest import AisLayout

KNOTS_PER_UNIT = {"kn": 1.0, "m/s": 3600 / 1852, "km/h": 1000 / 1852, "0.1kn": 0.1}
_ROWS_TRIED, _FEWEST_STEPS = 30_000, 5


def speed_unit(raw: RawTable, layout: AisLayout) -> str:
    """As set, or as the column's name says. MarineTraffic's layout is in tenths of a knot without saying so."""
    if "speed_unit" in layout.model_fields_set or "sog" not in raw:
        return layout.speed_unit
    names, own = set(map(simplified, raw.header)), simplified(raw.header[raw.positions["sog"]])
    if (
        own == "speed"
        and {"status", "course", "heading", "timestamp"} <= names
        and names & {"shipid", "dsrc", "utcseconds"}
    ):
        return "0.1kn"
    return next((unit for ending, unit in vocabulary("speed_units").items() if own.endswith(ending)), "kn")


def speed_warning(reports: pa.Table, unit: str) -> str | None:
    ratio = _made_good_over_reported(reports[:_ROWS_TRIED])
    for other, knots in KNOTS_PER_UNIT.items():
        if other != unit and abs(ratio * KNOTS_PER_UNIT[unit] / knots - 1) < 0.15:
            return (
                f"its ships move {ratio:.2g} times as fast as their speeds say, as if those were in {other}. "
                f'If so, set speed_unit = "{other}" under [[ais.layouts]]'
            )
    return None


def _made_good_over_reported(reports: pa.Table) -> float:
    sender, time, lat, lon, sog_kn = (reports[name].to_numpy() for name in ("sender", "time", "lat", "lon", "sog_kn"))
    row = np.lexsort((time, sender))
    row = row[(abs(lat[row]) <= 90) & (abs(lon[row]) <= 180)]
    seconds, reported_kn = np.diff(time[row]) / np.timedelta64(1, "s"), (sog_kn[row[1:]] + sog_kn[row[:-1]]) / 2
    east_deg = np.diff(lon[row]) * np.cos(np.radians(lat[row[1:]]))
    made_good_kn = 3600 * 60 * np.hypot(np.diff(lat[row]), east_deg) / np.maximum(seconds, 1)
    tells = (np.diff(sender[row]) == 0) & (seconds >= 5) & (seconds <= 7200) & (reported_kn > 1)
    tells &= (made_good_kn >= 3) & (made_good_kn <= 50)
    return float(np.median(made_good_kn[tells] / reported_kn[tells])) if tells.sum() >= _FEWEST_STEPS else np.nan
