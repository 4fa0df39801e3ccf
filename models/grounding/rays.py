"""What parallel rays run into. A ray is a line of constant offset, and distances are measured along it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.grounding.seabed import Outlines, Seabed
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Leg

Transform = Callable[[Points], Points]
_NODE_EVERY_M, _MOST_SAMPLES = 250.0, 400_000
_APART_M = 1e7


@dataclass(frozen=True)
class Stretches:
    """Where a ray lies in an obstacle or in one depth, in order of ray and distance."""

    ray: np.ndarray
    start_m: Floats
    end_m: Floats
    depth_m: Floats
    obstacle: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Stretches":
        return Stretches(*(getattr(self, one.name)[which] for one in fields(self)))

    def __len__(self) -> int:
        return len(self.ray)

    @staticmethod
    def joined(parts: Sequence["Stretches"]) -> "Stretches":
        whole = Stretches(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(Stretches)))
        return whole[np.lexsort((whole.depth_m, whole.start_m, whole.ray))]

    def within(self, first_m: float, last_m: float) -> "Stretches":
        own = self[(self.end_m > first_m) & (self.start_m < last_m)]
        return Stretches(own.ray, np.maximum(own.start_m, first_m), own.end_m, own.depth_m, own.obstacle)

    def next_from(self, ray: np.ndarray, along_m: Floats) -> tuple[np.ndarray, Floats]:
        """For points on the rays, the next stretch and how far off it is: infinite if none, and 0 within one."""
        if not len(self):
            return np.zeros(ray.shape, np.int64), np.full(ray.shape, np.inf)
        key = ray * _APART_M + along_m
        at = np.searchsorted(np.maximum.accumulate(self.ray * _APART_M + self.end_m), key, side="right")
        found = np.minimum(at, len(self) - 1)
        is_ahead = (at < len(self)) & (self.ray[found] == ray)
        return found, np.where(is_ahead, np.maximum(self.start_m[found] - along_m, 0), np.inf)


def through_outlines(outlines: Outlines, seabed: Seabed, to_rays: Transform, offsets_m: Floats) -> Stretches:
    """`to_rays` takes points of the plane to distance and offset."""
    first, second, polygon = outlines.edges
    first, second = to_rays(first), to_rays(second)
    low, high = np.sort(np.searchsorted(offsets_m, [first.imag, second.imag]), axis=0)
    edge = np.repeat(np.arange(len(low)), high - low)
    ray = np.arange(len(edge)) - (np.cumsum(high - low) - high)[edge]
    step = second[edge] - first[edge]
    along_m = first.real[edge] + (offsets_m[ray] - first.imag[edge]) * step.real / step.imag
    order = np.lexsort((along_m, polygon[edge], ray))
    enters, obstacle = order[::2], outlines.obstacle[polygon[edge[order[::2]]]]
    return Stretches(ray[enters], along_m[enters], along_m[order[1::2]], seabed.depth_m[obstacle], obstacle)


def through_grids(
    seabed: Seabed, leg: Leg, to_plane: Transform, offsets_m: Floats, ends_m: tuple[float, float], levels_m: Floats
) -> list[Stretches]:
    """Depths count only by which of `levels_m` they lie under. Rays that are close together share one sounding."""
    found, length_m = [], ends_m[1] - ends_m[0]
    for number, grid in enumerate(seabed.grids, start=len(seabed.shapes)):
        step_m = max(grid.cell_m / 4, np.sqrt(length_m * np.ptp(offsets_m) / _MOST_SAMPLES))
        _, first_ray, rays = np.unique(offsets_m // (step_m / 4), return_index=True, return_counts=True)
        nodes = np.linspace(*ends_m, int(length_m / max(_NODE_EVERY_M, 8 * step_m)) + 2)
        cells = grid.cells(*leg.off_plane(to_plane(nodes + 1j * offsets_m[first_ray + rays // 2, None])))
        between = int(np.ceil((nodes[1] - nodes[0]) / step_m))
        samples = cells[:, :-1, None] + np.diff(cells)[..., None] * (np.arange(between) + 0.5) / between
        depth_m = grid.depth_m(samples.reshape(len(cells), -1))
        level, count = np.searchsorted(levels_m, depth_m, side="right"), depth_m.shape[1]
        starts = np.flatnonzero(np.diff(level, prepend=-1))
        is_shallow = level.ravel()[starts] < len(levels_m)
        starts, ends = starts[is_shallow], np.append(starts[1:], level.size)[is_shallow]
        row = starts // count
        run = np.repeat(np.arange(len(row)), rays[row])
        ray = first_ray[row][run] + np.arange(len(run)) - (np.cumsum(rays[row]) - rays[row])[run]
        start_m, end_m = (ends_m[0] + (one - row * count)[run] * length_m / count for one in (starts, ends))
        found.append(Stretches(ray, start_m, end_m, depth_m.ravel()[starts][run], np.full(len(run), number)))
    return found
