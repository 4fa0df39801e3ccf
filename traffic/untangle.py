"""Sorting one sender's fixes into ships and jumps, when no single ship can have made them all.

1. Splice the track where it goes on from a little beside itself, as when the clocks of two receivers differ.
2. Cut the fixes into runs wherever a step is impossible or long.
3. Join each run to the next but one if they are close. This takes apart two interleaved ships, and closes the
   track around a jump, without a loop over fixes.
4. Give each resulting fragment to the track whose last fix is nearest and within reach.
5. Splice two tracks that are one but for a few fixes: a jump after a silence looks possible at first.
6. The largest track is a ship. Another one is a ship if it has enough fixes, and jumps otherwise.
"""

import numpy as np

from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Fixes, Indices, Steps
from searisk.warehouse.settings.tracks import AisSettings

JUMP = -1

# A longer step is possible only after a silence, when it may as well lead to the other ship.
_CLOSE_NM = 5.0
# Jumps can line up by chance. A second ship reports nearly as often as the first, or at AIS's own pace:
# every three minutes at the least, and some messages are lost.
_MIN_SHARE_OF_FIXES = 0.2
_REGULAR_INTERVAL_H = 6.5 / 60


def untangle(fixes: Fixes, settings: AisSettings) -> Indices:
    """The ship of each fix, from 0 for the one with most fixes, or JUMP. The fixes are in order of time."""
    kept = _over_shifts(fixes, settings)
    fragments = [kept[fragment] for fragment in _fragments(fixes[kept], settings)]
    largest, *others = sorted(_splice(fixes, _follow(fixes, fragments, settings), settings), key=len, reverse=True)
    ships = [largest, *(track for track in others if _is_second_ship(fixes, track, largest, settings))]
    ship = np.full(len(fixes), JUMP)
    for number, track in enumerate(ships):
        ship[track] = number
    return ship


def _over_shifts(fixes: Fixes, settings: AisSettings) -> Indices:
    """All fixes but a few at each shift. The stretch between two shifts would otherwise count twice, as two ships."""
    steps, every = Steps.along(fixes), np.arange(len(fixes))
    cuts = steps.impossible(settings)
    is_long = np.diff(cuts, prepend=-1, append=len(fixes) - 1) >= settings.min_track_fixes
    shifts = np.flatnonzero((steps[cuts].distance_nm <= _CLOSE_NM) & is_long[:-1] & is_long[1:])
    if not len(shifts):
        return every
    runs, crossing_us = np.split(every, cuts + 1), _CLOSE_NM / settings.max_speed_kn * MICROSECONDS_PER_HOUR
    for at in shifts:
        later_us = fixes.time_us[runs[at + 1]]
        most = max(settings.min_track_fixes, int(np.searchsorted(later_us, later_us[0] + crossing_us)))
        if (joined := _joined(fixes, runs[at], runs[at + 1], most, settings)) is not None:
            runs[at], runs[at + 1] = every[:0], joined
    return np.concatenate(runs)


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
    ends = np.empty(len(fragments), dtype=np.int64)
    for fragment in fragments:
        steps = Steps(fixes[ends[: len(tracks)]], fixes[fragment[:1]])
        within_reach = np.flatnonzero(steps.possible(settings) & (ends[: len(tracks)] < fragment[0]))
        if len(within_reach):
            track = int(within_reach[np.argmin(steps.distance_nm[within_reach])])
        else:
            track = len(tracks)
            tracks.append([])
        tracks[track].append(fragment)
        ends[track] = fragment[-1]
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


def _is_second_ship(fixes: Fixes, track: Indices, largest: Indices, settings: AisSettings) -> bool:
    if len(track) < settings.min_track_fixes:
        return False
    fixes_of_largest_meanwhile = np.ptp(np.searchsorted(largest, track[[0, -1]]))
    usual_interval_h = np.median(np.diff(fixes.time_us[track])) / MICROSECONDS_PER_HOUR
    return bool(
        len(track) - 1 >= _MIN_SHARE_OF_FIXES * fixes_of_largest_meanwhile or usual_interval_h <= _REGULAR_INTERVAL_H
    )
