"""The curve that a ship sailed between two fixes, and how far from it she may really have been.

1. Take her velocity at each fix as she reported it. Where that is missing, or does not fit the step, take it from
   the fixes to either side.
2. Join the fixes by cubics with those velocities (Hermite curves).
3. Put points on a curve until straight steps follow it.
4. Bound the error by how much the curve bends, by how ill the velocities fit, and by the time between the fixes.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from searisk.models.geodesy import KNOT_MS, Floats, Plane, from_plane, on_plane_m, wrapped_deg
from searisk.traffic.steps import Fixes, Indices, Mask, repeated

# A position's own error, which also covers the tolerance of straight moves.
FIX_ERROR_M = 4.0
_BRIEF_S, _MOST_PIECES = 8.0, 12
# A report is believed while the way that it gives misses the next fix by less than this share.
_MOST_MISFIT = 0.4
# The parts of the error in mid-step. They are calibrated on thinned tracks: see docs/validation.md.
_OF_BULGE, _OF_GUESSED_BULGE, _OF_MISFIT = 0.2, 0.9, 0.25
_UNSEEN_M_S2 = 4e-4
# Times are whole seconds, and often those of receipt.
_CLOCK_S = 0.5


@dataclass(frozen=True)
class Sailings:
    """Fixes in order of ship and time."""

    ship: Indices
    fixes: Fixes
    heading_deg: Floats
    is_first: Mask
    """No step leads here."""
    error_m: Floats
    """The most by which the step that leads here may be off."""


def along_curves(chain: Sailings, course_deg: Floats, tolerance_m: float) -> Sailings:
    """With points put in wherever a straight step would be further from the curve than the tolerance."""
    fixes, duration_s = chain.fixes, np.diff(chain.fixes.time_us) / 1e6
    step = np.flatnonzero(~chain.is_first[1:] & fixes.travelled[1:] & (duration_s > _BRIEF_S))
    curves = _curves(chain, course_deg, step, duration_s[step])
    pieces = np.clip(np.ceil(np.sqrt(curves.bulge_m / tolerance_m)), 1, _MOST_PIECES).astype(np.int64)

    # Each piece is told by the point at its end. That of a step's last piece is the fix.
    of_step, number = repeated(pieces)
    begun, share = number / pieces[of_step], (number + 1) / pieces[of_step]
    nearest_middle = np.clip(0.5, begun, share)
    piece_error_m = curves.floor_m[of_step] + curves.error_m[of_step] * 4 * nearest_middle * (1 - nearest_middle)
    is_new, error_m = share < 1, chain.error_m.copy()
    error_m[step + 1] = piece_error_m[~is_new]

    of_step, share, start = of_step[is_new], share[is_new], step[of_step[is_new]]
    lat, lon = from_plane(fixes.lat[start], fixes.lon[start], curves.at_m(of_step, share))
    time_us = fixes.time_us[start] + np.rint(share * duration_s[start] * 1e6).astype(np.int64)
    heading_deg = chain.heading_deg[start] + share * wrapped_deg(np.diff(chain.heading_deg)[start])

    def put_in(old: np.ndarray, new: Any) -> np.ndarray:
        return np.insert(old, start + 1, new)

    return replace(
        chain,
        ship=put_in(chain.ship, chain.ship[start]),
        fixes=Fixes(*map(put_in, vars(fixes).values(), (time_us, lat, lon, np.nan, True))),
        heading_deg=put_in(chain.heading_deg, heading_deg),
        is_first=put_in(chain.is_first, False),
        error_m=put_in(error_m, piece_error_m[is_new]),
    )


@dataclass(frozen=True)
class _Curves:
    """Of some steps, each on the plane of its start. A ship that held one velocity would go the way named after it."""

    way_m: Plane
    start_way_m: Plane
    end_way_m: Plane
    is_reported: Mask
    duration_s: Floats

    def at_m(self, step: Indices, share: Floats) -> Plane:
        way_m = self.way_m[step]
        beside_m = (1 - share) * (self.start_way_m[step] - way_m) - share * (self.end_way_m[step] - way_m)
        return np.asarray(share * (way_m + (1 - share) * beside_m))

    @property
    def bulge_m(self) -> Floats:
        """About how far the curve is from the straight step, along it or across."""
        return np.asarray((np.abs(self.start_way_m - self.way_m) + np.abs(self.end_way_m - self.way_m)) / 8)

    @property
    def floor_m(self) -> Floats:
        return np.asarray(FIX_ERROR_M + _CLOCK_S * np.abs(self.way_m) / self.duration_s)

    @property
    def error_m(self) -> Floats:
        misfit_m = np.abs((self.start_way_m + self.end_way_m) / 2 - self.way_m)
        bent_m = np.where(self.is_reported, _OF_BULGE, _OF_GUESSED_BULGE) * self.bulge_m
        return np.asarray(bent_m + _OF_MISFIT * misfit_m + _UNSEEN_M_S2 * self.duration_s**2)


def _curves(chain: Sailings, course_deg: Floats, step: Indices, duration_s: Floats) -> _Curves:
    fixes = chain.fixes
    way_m, turn = on_plane_m(fixes.lat[step], fixes.lon[step], fixes.lat[step + 1], fixes.lon[step + 1])
    start_m, end_m = (
        duration_s * fixes.sog_kn[at] * KNOT_MS * 1j * np.exp(-1j * np.radians(course_deg[at])) * frame
        for at, frame in ((step, 1), (step + 1, turn))
    )
    is_reported = np.abs((start_m + end_m) / 2 - way_m) <= FIX_ERROR_M + _MOST_MISFIT * np.maximum(
        np.abs(way_m), np.abs(end_m - start_m)
    )
    at = np.flatnonzero(~is_reported)
    for own_m, side in ((start_m, -1), (end_m, 1)):
        own_m[at] = _way_by_neighbour_m(chain, step[at], side, way_m[at], duration_s[at])
    return _Curves(way_m, start_m, end_m, is_reported, duration_s)


def _way_by_neighbour_m(chain: Sailings, step: Indices, side: int, way_m: Plane, duration_s: Floats) -> Plane:
    """At one end of a step: by the parabola through that step and the one beside it. With none, the step's own."""
    fixes, near = chain.fixes, step + (side > 0)
    far = np.clip(near + side, 0, len(fixes) - 1)
    beside_s = np.abs(fixes.time_us[far] - fixes.time_us[near]) / 1e6
    far_m, _ = on_plane_m(fixes.lat[step], fixes.lon[step], fixes.lat[far], fixes.lon[far])
    # Over a much briefer step, the errors of its fixes would pass for speed.
    is_known = (far != near) & ~chain.is_first[np.maximum(near, far)] & (beside_s > duration_s / 10)
    beside_m = side * (far_m - way_m * (side > 0)) * duration_s / np.where(is_known, beside_s, 1)
    return np.asarray(way_m + is_known * (beside_m - way_m) * duration_s / (duration_s + beside_s))
