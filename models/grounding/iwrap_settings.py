"""The grounding model's settings in an IWRAP project, read and written. Their meaning is second-hand."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import isfinite
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from searisk.models.collision.iwrap_import import IwrapProject, LaneElements
from searisk.models.grounding.parameters import Parameters
from searisk.models.legs.network import Lane
from searisk.models.ship_types import TYPE_TABLE

_FERRIES = ("passenger_ship", "roro_cargo_ship")
_DIRECTIONS = range(0, 360, 45)
_KINDS, _CATEGORIES = ("grounding", "allision"), {"on_leg": "", "missed_turn": "no_turn_", "drifting": "drifting_"}
# IWRAP's names for each causation factor, and for what divides it on a lane.
_CAUSATION = {(kind, ours): f"p_{kind}_{its}causation" for kind in _KINDS for ours, its in _CATEGORIES.items()}
_REDUCTIONS = {(kind, ours): f"{kind}_{its or 'causation_'}rf" for kind in _KINDS for ours, its in _CATEGORIES.items()}
_DRIFTING = {
    "anchor_probability": "anchor_probability", "anchor_depth_draughts": "max_anchor_depth",
    "drift_speed_kn": "drift_speed", "anchor_room_lengths": "min_anchor_dist_from_ground",
}  # fmt: skip
_REPAIR = {"repair_mean_h": "param_0", "repair_sd_h": "param_1", "repair_least_h": "param_2"}
_LOGNORMAL = {"type": "Lognormal", "combi": "/Mean/Std. Dev./Lower Bound"}
_NORMAL = {"type": "Normal", "combi": "/Mean/Std. Dev."}
_MARGIN = "grounding_safety_margin"
# What goes too when a study sets the name before it.
_REPLACED_WITH = {
    "under_keel_margin_m": ("margins_m",), "drift_rose": ("drift_limits_m",), "anchor_room_m": ("anchor_room_lengths",),
}  # fmt: skip


def read_settings(project: IwrapProject, own: Mapping[str, Any]) -> dict[str, Any]:
    """The project's, but for those that the study sets in `own`. What is left out is added to its remarks."""
    root, factors = project.root, project.root.findall("global_settings/causation_factors")[0]
    found = _numbers(factors, {f"{kind}_causation": _CAUSATION[kind, "on_leg"] for kind in _KINDS})
    others = {key: name for key, name in _CAUSATION.items() if key[1] != "on_leg"}
    found["causation"] = {
        (kind, category): factor
        for (kind, category), factor in _numbers(factors, others).items()
        if category == "drifting" or f"{kind}_causation" not in own
    }
    found |= _numbers(root.find("global_settings/misc"), {"check_interval_s": "meantime_between_checks"})
    found |= _numbers(root, {"under_keel_margin_m": _MARGIN}) | {"margins_m": dict(_margins_by_type(project))}
    found |= _drift(root.find("drifting"), project.remarks) | _rose(root.find("drifting/drift_directions"))
    found |= {"anchor_probability": 0} if root.get("use_anchor_check") == "false" else {}
    by_lane = {lane: _of_lane(elements, project.remarks) for lane, elements in enumerate(project.lanes)}
    for some in (found, *by_lane.values()):
        lengths = (
            "drift_speed_kn",
            "check_interval_s",
            "repair_sd_h",
            *["repair_mean_h"] * (not some.get("is_repair_normal")),
        )
        if not all(some.get(name, 1) > 0 for name in lengths):
            raise ValueError("its drift speed, repair time or time between checks is not above 0")
    gone = {*own, *(name for key in own for name in _REPLACED_WITH.get(key, ()))}

    def kept(some: dict[str, Any]) -> dict[str, Any]:
        # The study's repair time is lognormal, and shares no figure with a normal one.
        is_other = some.get("is_repair_normal") and gone & set(_REPAIR)
        return {name: one for name, one in some.items() if name not in gone and not (is_other and "repair" in name)}

    return kept(found) | dict(own) | {"by_lane": {lane: kept(some) for lane, some in by_lane.items()}}


def _of_lane(elements: LaneElements, remarks: list[str]) -> dict[str, Any]:
    leg, aspects, end = elements
    aids = _numbers(aspects, {"aids": "aton_reduction_factor"}).get("aids") or 1
    factors = _numbers(aspects, _REDUCTIONS)
    found: dict[str, Any] = {
        "reductions": {key: (factors.get(key) or 1) * (1 if key[1] == "drifting" else aids) for key in _REDUCTIONS}
    }
    found |= {name: own for name, own in _numbers(aspects, {"check_interval_s": "grounding_check_time"}).items() if own}
    found |= _numbers(leg, {"extension_m": f"max_extension_{end}"})
    if width_m := _numbers(leg, {"width": "max_width_powered"}).get("width"):
        found["half_width_m"] = width_m / 2
    readers = {
        "use_drift_param": partial(_drift, leg.find(".//drifting"), remarks),
        "use_drift_direction": partial(_rose, leg.find(".//drift_directions")),
    }
    for switch in (one for one in readers if leg.get(one) == "true"):
        found |= (stated := readers[switch]())
        remark = f"`{leg.get('name')}` has {switch} and no values of its own, so the project's apply"
        remarks += [remark] * (not stated and remark not in remarks)
    return found


def _drift(drifting: Element | None, remarks: list[str]) -> dict[str, Any]:
    if drifting is None:
        return {}
    found = _numbers(drifting, _DRIFTING)
    rates = _numbers(drifting, {"all": "blackout_other"} | dict.fromkeys(_FERRIES, "blackout_roro_passenger"))
    found |= {"blackouts_per_year": rates} if rates else {}
    for repair in drifting.findall("repair_time"):
        if _LOGNORMAL.items() <= repair.attrib.items():
            found |= _numbers(repair, _REPAIR) | {"is_repair_normal": False}
        elif _NORMAL.items() <= repair.attrib.items():
            found |= _numbers(repair, _REPAIR) | {"is_repair_normal": True, "repair_least_h": 0}
        elif (
            remark := f"its repair time, {repair.get('type')} by {repair.get('combi')}, gives way to the study's"
        ) not in remarks:
            remarks.append(remark)
    return found


def _rose(rose: Element | None) -> dict[str, Any]:
    """Its angles say where the drift comes from. A limit of 0 is none."""
    weights, limits_m = (
        _numbers(rose, {(source + 180) % 360: f"angle_{what}{source}" for source in _DIRECTIONS})
        for what in ("", "maxdist_")
    )
    if rose is None:
        return {}
    return {"drift_rose": weights, "drift_limits_m": {towards: one for towards, one in limits_m.items() if one}}


def _margins_by_type(project: IwrapProject) -> Iterator[tuple[str, float]]:
    for name, about in TYPE_TABLE["ship_types"].items() if project.root.get(f"{_MARGIN}_by_type") == "true" else ():
        kinds = project.root.iterfind(f".//shiptype[@name='{about['iwrap']}']")
        margins_m = {margin_m for kind in kinds for margin_m in _numbers(kind, {name: _MARGIN}).values()}
        project.remarks.extend([f"`{about['iwrap']}` gets the largest of its safety margins"] * (len(margins_m) > 1))
        yield from [(name, max(margins_m))] if margins_m else ()


def _numbers(element: Element | None, names: Mapping[Any, str]) -> dict[Any, Any]:
    """Those that it states, by our names. IWRAP writes -1 for none."""
    found = {}
    for ours, its in names.items() if element is not None else ():
        assert element is not None
        try:
            found[ours] = float(element.get(its) or -1)
        except ValueError:
            found[ours] = float("nan")
        if not isfinite(found[ours]) or (found[ours] < 0 and found[ours] != -1):
            raise ValueError(f"{its} of <{element.tag}> is not a possible number")
    return {ours: number for ours, number in found.items() if number >= 0}


def write_settings(root: Element, parameters: Parameters) -> None:
    """Into a project that has its legs, and their lanes' aspects in order."""
    _set(
        root.findall("global_settings/causation_factors")[0],
        {its: parameters.causation_of(*key) for key, its in _CAUSATION.items()},
    )
    _set(root.findall("global_settings/misc")[0], {"meantime_between_checks": parameters.check_interval_s})
    _set(root, {_MARGIN: parameters.under_keel_margin_m, f"{_MARGIN}_by_type": bool(parameters.margins_m)})
    for name, margin_m in parameters.margins_m.items():
        for kind in root.iterfind(f".//shiptype[@name='{TYPE_TABLE['ship_types'][name]['iwrap']}']"):
            _set(kind, {_MARGIN: margin_m})
    _write_drift(root.findall("drifting")[0], parameters)
    legs = root.findall("legs/leg")
    for lane, aspects in enumerate(root.findall("manoeuvring_aspects_legs/*")):
        own, leg, changed = parameters.of_lane(lane), legs[Lane(lane).leg], parameters.by_lane.get(lane, {})
        _set(aspects, {its: own.reductions.get(key, 1) for key, its in _REDUCTIONS.items()})
        _set(aspects, {"grounding_check_time": changed.get("check_interval_s", 0)})
        # 49 km is IWRAP's own default, and beyond the reach of any missed turn.
        _set(leg, {f"max_extension_{'first' if Lane(lane).is_reverse else 'last'}": min(own.extension_m, 49_000)})
        _set(leg, {"max_width_powered": 2 * own.half_width_m if isfinite(own.half_width_m) else -1})
        has_drift = any(name in changed for name in (*_DRIFTING, *_REPAIR, "blackouts_per_year"))
        _set(leg, {"use_drift_param": has_drift, "use_drift_direction": "drift_rose" in changed})
        if (has_drift or "drift_rose" in changed) and leg.find("drifting") is None:
            _write_drift(SubElement(leg, "drifting"), own)


def _write_drift(drifting: Element, parameters: Parameters) -> None:
    rates = {"all": 1} | dict(parameters.blackouts_per_year)
    _set(drifting, {"blackout_other": rates["all"], "blackout_roro_passenger": rates.get(_FERRIES[0], rates["all"])})
    _set(drifting, {its: getattr(parameters, ours) for ours, its in _DRIFTING.items()})
    repair = SubElement(drifting, "repair_time", _NORMAL if parameters.is_repair_normal else _LOGNORMAL)
    _set(repair, {its: getattr(parameters, ours) for ours, its in _REPAIR.items()})
    rose = {f"angle_{what}{source}": 0.0 for source in _DIRECTIONS for what in ("", "maxdist_")}
    for towards, weight in parameters.drift_rose.items():
        source = (round(float(towards) / 45) * 45 + 180) % 360
        rose[f"angle_{source}"] += weight
        rose[f"angle_maxdist_{source}"] = parameters.drift_limits_m.get(towards, 0)
    _set(SubElement(drifting, "drift_directions"), rose)


def _set(element: Element, values: Mapping[str, object]) -> None:
    element.attrib |= {name: str(value).lower().removesuffix(".0") for name, value in values.items()}
