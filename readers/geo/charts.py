"""The depths, dangers and structures of an S-57 chart, with its updates."""

import shutil
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from searisk.readers.file_kind import chart_updates
from searisk.warehouse.errors import RefusedFileError

# A depth of 0 would mean land.
_AWASH_M = 0.01
# For each class of object: its word, the attribute with its depth or clearance, and our width for a point or a line.
_CLASSES = {
    "DEPARE": ("depth area", "DRVAL1", 10), "DRGARE": ("dredged area", "DRVAL1", 10), "LNDARE": ("land", "", 20),
    "UWTROC": ("rock", "VALSOU", 20), "OBSTRN": ("obstruction", "VALSOU", 20), "WRECKS": ("wreck", "VALSOU", 40),
    "BRIDGE": ("bridge", "VERCLR", 20), "PYLONS": ("pylon", "", 20), "OFSPLF": ("platform", "", 30),
    "SLCONS": ("pier", "", 5),
}  # fmt: skip
_HARMLESS = {"CATWRK": 1, "CATOBS": 7}


def read_chart(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Rows of `obstacles`, and what is in doubt."""
    updates = chart_updates(path)
    numbers = [int(one.suffix[1:]) for one in updates]
    if missing := sorted(set(range(min(numbers, default=0), max(numbers, default=0))) - set(numbers)):
        raise RefusedFileError(f"its update {missing[0]:03d} is missing, and later ones are there")
    # GDAL gives some characters of a path a meaning.
    with tempfile.TemporaryDirectory() as plain, warnings.catch_warnings(action="ignore"):
        copy, *_ = [shutil.copyfile(one, Path(plain, f"chart{one.suffix}")) for one in (path, *updates)]
        try:
            there = set(pyogrio.list_layers(copy)[:, 0]) & set(_CLASSES)
            layers = {name: pyogrio.read_dataframe(copy, layer=name, on_invalid="fix") for name in sorted(there)}
            applied = int(pyogrio.read_dataframe(copy, layer="DSID")["DSID_UPDN"][0])
        except (DataSourceError, DataLayerError) as error:
            raise RefusedFileError("it is not an S-57 chart, or is damaged or encrypted") from error
    if applied < max(numbers, default=0):
        raise RefusedFileError(f"its update {applied + 1:03d} is missing or cannot be applied")
    rows, unknown = [], Counter[str]()
    for name, features in layers.items():
        word, source, width_m = _CLASSES[name]
        for number, feature in enumerate(features[features.geometry.notna()].to_dict("records"), start=1):
            stated = feature.get("OBJNAM")
            label = f"{path.stem} {word} {number}" + (f" ({stated})" if isinstance(stated, str) else "")
            row = {"name": label, "shape": feature["geometry"], "width_m": width_m}
            if name == "BRIDGE":
                row["clearance_m"] = _first_number(feature, source, "VERCOP", "VERCCL")
                unknown["bridges state no clearance, so every ship strikes them"] += int(np.isnan(row["clearance_m"]))
            elif name == "LNDARE":
                row["depth_m"] = 0
            elif source and np.isnan(depth_m := _first_number(feature, source)):
                if source == "DRVAL1" or any(feature.get(key) == code for key, code in _HARMLESS.items()):
                    continue
                row["depth_m"] = _AWASH_M
                unknown["dangers state no depth, and are taken to be awash"] += 1
            elif source:
                row["depth_m"] = depth_m or _AWASH_M
            rows.append(row)
    return rows, [f"{count} {text}" for text, count in (+unknown).items()]


def _first_number(feature: dict[str, Any], *names: str) -> float:
    numbers = np.array([feature.get(name) for name in names], float)
    return float(next(iter(numbers[~np.isnan(numbers)]), np.nan))
