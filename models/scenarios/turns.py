"""The turns on a redrawn network: those that were measured, but near what has changed those of the drawing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from searisk.models.collision.junctions import Route
from searisk.models.legs.bends import Bend, TurnDue, Turns, find_turns
from searisk.models.legs.network import Lane, Leg, Network
from searisk.models.legs.spread import Profiles, Spread

# As far as a junction reaches.
_NEAR_M = 2500.0


class OldStretch(NamedTuple):
    """The stretch of an old lane that runs through a new one."""

    lane: Lane
    start: float
    end: float
    """At the two ends of the new leg, the share of the way along the old leg."""
    is_moved: bool


def redrawn_turns(
    old: Network,
    measured: Turns,
    network: Network,
    parts: Mapping[int, Sequence[OldStretch]],
    spreads: Sequence[Spread],
    shares: Mapping[Route, float],
) -> Turns:
    drawn = find_turns(network, list(map(_one_ship, spreads)), shares)
    changed = {lane.leg for lane in network.lanes if any(part.is_moved for part in parts[lane])}
    arms = {one.name: len(one.arms) for one in old.waypoints}
    touched = [
        one
        for one in network.waypoints
        if arms.get(one.name) != len(one.arms) or any(arm.in_lane.leg in changed for arm in one.arms)
    ]
    names = {one.name for one in touched}

    def is_new(number: int, share: float) -> bool:
        leg = network.legs[number]
        ends = {leg.start_waypoint: share, leg.end_waypoint: 1 - share}
        return number in changed or any(name in names and away * leg.length_m < _NEAR_M for name, away in ends.items())

    def stayed(lane: int, share: float) -> Iterator[tuple[Lane, float]]:
        """The new lane that holds a point of an old one, and the share of the way along its leg."""
        for new in network.lanes:
            for part in (one for one in parts[new] if one.lane == lane and not one.is_moved):
                own = (float(np.clip(share, 1e-6, 1 - 1e-6)) - part.start) / (part.end - part.start)
                yield from [(new, own)] * (0 <= own < 1)

    bends = [one for one in drawn.bends if is_new(one.leg, _share_of(one, network.legs[one.leg]))]
    places = {*network.leg_numbers, *(one.name for one in network.waypoints)}
    for bend in measured.bends:
        for lane, share in stayed(Lane.of(bend.leg), _share_of(bend, old.legs[bend.leg])):
            leg = network.leg_of(lane)
            location, station = bend.location if bend.location in places else leg.name, share * leg.stations - 0.5
            bends += [replace(bend, location=location, leg=lane.leg, station=station)] * (not is_new(lane.leg, share))
    due = [one for one in drawn.due if is_new(one.lane.leg, _share_at(one, network, one.lead_m))]
    for turn in measured.due:
        for lane, share in stayed(turn.lane, _share_at(turn, old, 0)):
            here = replace(
                turn, lane=lane, along_m=(1 - share if lane.is_reverse else share) * network.leg_of(lane).length_m
            )
            due += [here] * (not is_new(lane.leg, _share_at(here, network, here.lead_m)))
    arrival_deg: dict[int, float] = {
        lane: drawn.arrival_deg.get(lane, 0)
        if network.arrival_of(lane) in names
        else measured.arrival_deg.get(parts[lane][0].lane, 0)
        for lane in network.lanes
    }
    return Turns(bends, due, arrival_deg)


def _one_ship(spread: Spread) -> Profiles:
    """It sails the lane's course wherever any ship does."""
    course_deg = np.where(spread.presence.any(axis=0), spread.course_deg, np.nan)[None]
    return Profiles(0 * course_deg, course_deg, np.zeros(1, int), spread)


def _share_of(bend: Bend, leg: Leg) -> float:
    return (bend.station + 0.5) / leg.stations


def _share_at(turn: TurnDue, network: Network, beyond_m: float) -> float:
    share = min((turn.along_m + beyond_m) / network.leg_of(turn.lane).length_m, 1)
    return 1 - share if Lane(turn.lane).is_reverse else share
