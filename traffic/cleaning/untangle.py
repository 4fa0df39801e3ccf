"""Sorting one sender's fixes into ships and false fixes, when no single ship can have made them all.

1. Cut the fixes into runs wherever a step is impossible or long.
2. Join each run to the next but one if they are close. This takes apart two interleaved ships, and closes the
   track around a jump, without a loop over fixes.
3. Give each resulting fragment to the track whose last fix is nearest and within reach.
4. Splice two tracks that are one but for a few fixes: a jump after a silence looks possible at first.
5. The largest track is a ship. `rivals.py` says what each of the others is.
6. Where most fixes are jumps, as under jamming, the rest fit by chance. Do it all again without them.
"""

import numpy as np

from searisk.models.geodesy import METRES_PER_NM
from searisk.traffic.cleaning.chain import Chain, norm
from searisk.traffic.cleaning.rivals import Rival, is_spoofed, judge
from searisk.traffic.steps import Fixes, Indices, Mask, Steps
from searisk.warehouse.settings.tracks import AisSettings

JUMP, COPY = -1, -2

# A longer step is possible only after a silence, when it may as well lead to the other ship.
_CLOSE_NM = 5.0
_WELL_KNOWN_FIXES = 100
_SCATTER_FIXES, _STRAY_M = 7, 300.0


def untangle(chain: Chain, settings: AisSettings) -> Indices:
    """The ship of each fix of one sender, from 0 for the one with most fixes; or JUMP, or COPY."""
    ship = _ships(chain, settings)
    jumps_around = np.convolve((ship == JUMP) | _is_stray(chain), np.ones(2 * _SCATTER_FIXES + 1))[
        _SCATTER_FIXES:-_SCATTER_FIXES
    ]
    is_false = (jumps_around > _SCATTER_FIXES) | (ship == JUMP)
    if (ship[is_false] != JUMP).any() and not is_false.all():
        ship[is_false], ship[~is_false] = JUMP, _ships(chain[~is_false], settings)
    return ship


def _is_stray(chain: Chain) -> Mask:
    """Whether a fix is near the ones either side of it, but far from the middle between any two of them."""
    at = np.arange(2, len(chain) - 2)
    before_m, after_m = ([chain.between_m(at, at + side * lag) for lag in (1, 2)] for side in (-1, 1))
    off_m = np.min([norm(one + other) / 2 for one in before_m for other in after_m], axis=0)
    away_m = [norm(one) for one in (*before_m, *after_m)]
    is_stray = np.zeros(len(chain), bool)
    is_stray[at] = (np.minimum(off_m, np.min(away_m, axis=0)) > _STRAY_M) & (
        np.max(away_m, axis=0) < _CLOSE_NM * METRES_PER_NM
    )
    return is_stray


def _ships(chain: Chain, settings: AisSettings) -> Indices:
    fixes = chain.fixes
    tracks = _splice(fixes, _follow(fixes, _fragments(fixes, settings), settings), settings)
    tracks.sort(key=len, reverse=True)
    if sum(len(track) >= settings.min_track_fixes for track in tracks) > 1:
        tracks = [
            track for track in tracks if len(track) < max(3, settings.min_track_fixes) or not is_spoofed(chain[track])
        ] or tracks
    ship, ships = np.full(len(fixes), JUMP), [tracks[0]]
    for track in (track for track in tracks[1:] if len(track) >= settings.min_track_fixes):
        match judge(chain, track, ships[0], settings):
            case Rival.SECOND_SHIP:
                ships.append(track)
            case Rival.SAME_SHIP:
                ships[0] = np.union1d(ships[0], track)
            case Rival.TRUE_SHIP:
                ships[0] = track
            case Rival.COPY:
                ship[track] = COPY
    for number, track in enumerate(ships):
        ship[track] = number
    return ship


def _fragments(fixes: Fixes, settings: AisSettings) -> list[Indices]:
    """Sets of fixes that surely belong together, in order of their first fix."""
    steps = Steps.along(fixes)
    possible = steps.possible(settings)
    cuts = np.flatnonzero(~possible | (steps.distance_nm > _CLOSE_NM))
    first, last = np.append(0, cuts + 1), np.append(cuts, len(fixes) - 1)

    leaps = Steps(fixes[last[:-2]], fixes[first[2:]])
    is_detour = possible[cuts[:-1]] & possible[cuts[1:]]
    continues = leaps.possible(settings) & (leaps.distance_nm <= _CLOSE_NM) & ~is_detour
    head = np.arange(len(first))
    head[2:][continues] = 0
    for parity in (0, 1):
        head[parity::2] = np.maximum.accumulate(head[parity::2])

    fragment = np.repeat(head, last - first + 1)
    order = np.argsort(fragment, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(fragment[order])) + 1)


def _follow(fixes: Fixes, fragments: list[Indices], settings: AisSettings) -> list[Indices]:
    tracks: list[list[Indices]] = []
    ends, sizes = np.zeros((2, len(fragments)), dtype=np.int64)
    for fragment in fragments:
        steps = Steps(fixes[ends[: len(tracks)]], fixes[fragment[:1]])
        within_reach = np.flatnonzero(steps.possible(settings) & (ends[: len(tracks)] < fragment[0]))
        if len(within_reach):
            # A few stray fixes must be much nearer than the ship's own track to take it over.
            weight = np.sqrt(np.minimum(sizes[within_reach], _WELL_KNOWN_FIXES))
            track = int(within_reach[np.argmin(steps.distance_nm[within_reach] / weight)])
        else:
            track = len(tracks)
            tracks.append([])
        tracks[track].append(fragment)
        ends[track] = fragment[-1]
        sizes[track] += len(fragment)
    return [np.concatenate(track) for track in tracks]


def _splice(fixes: Fixes, tracks: list[Indices], settings: AisSettings) -> list[Indices]:
    spliced: list[Indices] = []
    for later in (track for track in tracks if len(track) > 1):
        for position, earlier in enumerate(spliced):
            if (joined := _joined(fixes, earlier, later, settings.min_track_fixes, settings)) is not None:
                spliced[position] = joined
                break
        else:
            spliced.append(later)
    return spliced + [track for track in tracks if len(track) == 1]


def _joined(fixes: Fixes, earlier: Indices, later: Indices, most: int, settings: AisSettings) -> Indices | None:
    """The two as one track, without the fewest fixes at the joint that make it possible: under `most` of each."""
    tail, head = earlier[-most:][::-1], later[:most]
    if tail[-1] > head[-1]:
        return None
    from_tail, from_head = np.meshgrid(np.arange(len(tail)), np.arange(len(head)), indexing="ij")
    joints = Steps(fixes[tail[from_tail]], fixes[head[from_head]])
    fewer_lost_than_kept = from_tail + from_head < np.minimum(len(earlier) - from_tail, len(later) - from_head)
    works = joints.possible(settings) & (tail[from_tail] < head[from_head]) & fewer_lost_than_kept
    needed = works & (works.cumsum(axis=0).cumsum(axis=1) == 1)
    if not needed.any():
        return None
    # Of the ways to do it, the right one leaves no detour.
    tail_nm, head_nm = (np.append(0, Steps.along(fixes[end]).distance_nm.cumsum()) for end in (tail, head))
    change_nm = joints.distance_nm - tail_nm[from_tail] - head_nm[from_head]
    cut_tail, cut_head = np.unravel_index(np.argmin(np.where(needed, change_nm, np.inf)), needed.shape)
    return np.concatenate([earlier[: len(earlier) - cut_tail], later[cut_head:]])
