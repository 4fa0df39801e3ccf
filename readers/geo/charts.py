"""The depths, dangers and structures of an S-57 chart, with its updates."""

import re
import shutil
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from searisk.readers.file_kind import companions, first_bytes
from searisk.warehouse.errors import RefusedFileError

# A depth of 0 would mean land.
_AWASH_M = 0.01
# For each class of object: its word, the attribute with its depth or clearance, and our width for a point or a line.
_CLASSES = {
    "DEPARE": ("depth area", "DRVAL1", 10), "DRGARE": ("dredged area", "DRVAL1", 10), "LNDARE": ("land", "", 20),
    "UWTROC": ("rock", "VALSOU", 20), "OBSTRN": ("obstruction", "VALSOU", 20), "WRECKS": ("wreck", "VALSOU", 40),
    "BRIDGE": ("bridge", "VERCLR", 20), "PYLONS": ("pylon", "", 20), "OFSPLF": ("platform", "", 30),
    "SLCONS": ("pier", "", 5), "PILPNT": ("pile", "", 1), "MORFAC": ("mooring", "", 5), "PONTON": ("pontoon", "", 5),
    "HULKES": ("hulk", "", 20), "FLODOC": ("floating dock", "", 30), "CAUSWY": ("causeway", "", 10),
    "DYKCON": ("dyke", "", 10), "DAMCON": ("dam", "", 10), "LNDMRK": ("landmark", "", 8), "FORSTC": ("fort", "", 20),
}  # fmt: skip
_MOSTLY_ASHORE = ("LNDMRK", "FORSTC")
# A harmless wreck, foul ground, a mooring's chain or buoy, and what is no shallower than the water around it.
_HARMLESS = {"CATWRK": {1}, "CATOBS": {7}, "CATMOR": {6, 7}, "EXPSOU": {1, 3}}
_OPENING_BRIDGES = {2, 3, 4, 5, 7}


def is_chart(path: Path) -> bool:
    """Or an update. A catalogue has the same format."""
    is_numbered = re.fullmatch(r"\.\d{3}", path.suffix) and path.stem.upper() != "CATALOG"
    return path.suffix == ".000" or bool(is_numbered and b"DSID" in first_bytes(path, 4096))


def read_chart(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Rows of `obstacles`, and what is in doubt."""
    if path.suffix != ".000":
        raise RefusedFileError(f"it is an update, and its chart, {path.stem}.000, is not there")
    identity, layers = _updated(path)
    if identity["DSID_EDTN"] == "0":
        return [], [f"the chart {path.stem} has been cancelled by an update, and is not used"]
    if (identity.get("DSPM_DUNI") or 1) != 1:
        raise RefusedFileError("its depths are not in metres, as those of an ENC must be")
    covered, water = layers.pop("M_COVR", None), _areas(layers, "DEPARE", "DRGARE")
    land = _areas(layers, "LNDARE")
    rows, remarks = [], Counter[str]()
    for name, features in layers.items():
        word, _, width_m = _CLASSES[name]
        for number, feature in enumerate(features.to_dict("records"), start=1):
            shape, stated = feature["geometry"], feature.get("OBJNAM")
            if name in _MOSTLY_ASHORE and (shapely.intersects(land, shape).any() or not len(water)):
                continue
            if (sizes := _sizes(name, feature, remarks)) is not None:
                label = f"{path.stem} {word} {number}" + (f" ({stated})" if isinstance(stated, str) else "")
                rows.append({"name": label, "shape": shape, "width_m": width_m, "is_pier": name == "PYLONS"} | sizes)
    if not rows:
        raise RefusedFileError("it has no depths and no structures")
    coverage = [*water, *land] if covered is None else covered.geometry[covered["CATCOV"] == 1].to_numpy()
    shape = shapely.union_all(shapely.make_valid(coverage, method="structure"))
    rows.append({"name": f"{path.stem} coverage", "shape": shape, "width_m": 0, "is_coverage": True})
    edition = int(identity["DSID_EDTN"] or 0) + int(identity["DSID_UPDN"] or 0) / 1000
    chart = {"chart_scale": int(identity["DSPM_CSCL"] or 0) or None, "chart_edition": edition}
    return [row | chart for row in rows], [f"{count} {text}" for text, count in (+remarks).items()]


def _updated(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The cell's own record and its layers."""
    # GDAL gives some characters of a path a meaning.
    with tempfile.TemporaryDirectory() as plain, warnings.catch_warnings(action="ignore"):
        copy = shutil.copyfile(path, Path(plain, "chart.000"))
        try:
            # A re-issue holds the earlier updates. GDAL looks for the next as the first.
            base = int(pyogrio.read_dataframe(copy, layer="DSID")["DSID_UPDN"][0] or 0)
            updates = {int(one.suffix[1:]): one for one in companions(path) if int(one.suffix[1:]) > base}
            if missing := sorted(set(range(base + 1, max(updates, default=0))) - set(updates)):
                raise RefusedFileError(f"its update {missing[0]:03d} is missing, and later ones are there")
            for number, one in updates.items():
                shutil.copyfile(one, copy.with_suffix(f".{number - base:03d}"))
            there = set(pyogrio.list_layers(copy)[:, 0]) & {*_CLASSES, "M_COVR"}
            layers = {name: pyogrio.read_dataframe(copy, layer=name, on_invalid="fix") for name in sorted(there)}
            identity = pyogrio.read_dataframe(copy, layer="DSID").fillna(0).to_dict("records")[0]
        except (DataSourceError, DataLayerError) as error:
            raise RefusedFileError("it is not an S-57 chart, or is damaged or encrypted") from error
    if (applied := int(identity["DSID_UPDN"] or 0)) < max(updates, default=0):
        raise RefusedFileError(f"its update {applied + 1:03d} is missing or cannot be applied")
    return identity, {name: one[one.geometry.notna()] for name, one in layers.items()}


def _areas(layers: dict[str, Any], *names: str) -> np.ndarray:
    shapes = np.array([shape for name in names if name in layers for shape in layers[name].geometry], object)
    return np.asarray(shapes[shapely.get_dimensions(shapes) == 2])


def _sizes(name: str, feature: dict[str, Any], remarks: Counter[str]) -> dict[str, float] | None:
    """An object's depth or clearance, if it has one. None if no ship can meet it."""
    source = _CLASSES[name][1]
    if name == "BRIDGE":
        opens = _codes(feature, "CATBRG") & _OPENING_BRIDGES or not np.isnan(_first(feature, "VERCOP", "VERCCL"))
        clearance_m = _first(feature, "VERCOP") if opens else _first(feature, source)
        remarks["of its bridges can open, and count as open"] += bool(opens)
        remarks["bridges state no clearance, so every ship strikes them"] += int(not opens and np.isnan(clearance_m))
        return None if opens and np.isnan(clearance_m) else {"clearance_m": clearance_m}
    if name == "LNDARE":
        return {"depth_m": 0}
    if source and not np.isnan(depth_m := _first(feature, source)):
        return {"depth_m": depth_m or _AWASH_M}
    if source == "DRVAL1" or any(_codes(feature, key) & codes for key, codes in _HARMLESS.items()):
        return None
    remarks["dangers state no depth, and are taken to be awash"] += bool(source)
    return {"depth_m": _AWASH_M} if source else {}


def _codes(feature: dict[str, Any], name: str) -> set[int]:
    """An attribute may list several."""
    return {int(code) for code in re.findall(r"(?<![.\d])\d+", str(feature.get(name)))}


def _first(feature: dict[str, Any], *names: str) -> float:
    numbers = np.array([feature.get(name) for name in names], float)
    return float(next(iter(numbers[~np.isnan(numbers)]), np.nan))
