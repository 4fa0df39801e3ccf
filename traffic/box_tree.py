"""Which boxes overlap which, by a packed tree. Shapely's tree would need an object for each of millions of boxes."""

import numpy as np

from searisk.models.compiled import compiled
from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices

_CHILDREN = 8


class BoxTree:
    """A box is a row of its three lower limits and its three upper ones. The first two axes shape the tree."""

    def __init__(self, boxes: Floats) -> None:
        # Strips along the first axis, each sorted along the second, keep a node's boxes together.
        order = np.argsort(boxes[:, 0] + boxes[:, 3])
        strip = np.arange(len(boxes)) // (_CHILDREN * (int(np.sqrt(len(boxes) / _CHILDREN)) + 1))
        self._order = order[np.lexsort(((boxes[:, 1] + boxes[:, 4])[order], strip))]
        levels = [boxes[self._order]]
        while len(below := levels[-1]) > _CHILDREN:
            firsts = np.arange(0, len(below), _CHILDREN)
            lower, upper = np.fmin.reduceat(below[:, :3], firsts), np.fmax.reduceat(below[:, 3:], firsts)
            levels.append(np.hstack([lower, upper]))
        self._nodes, self._level_starts = np.vstack(levels), np.cumsum([0, *map(len, levels)])

    def overlaps(self, boxes: Floats) -> tuple[Indices, Indices]:
        """Rows of these boxes and rows of the tree's. Boxes that touch overlap."""
        pairs = np.empty((2, 16 * len(boxes)), np.int64)
        while (count := _search(boxes, self._nodes, self._level_starts, pairs)) > pairs.shape[1]:
            pairs = np.empty((2, count), np.int64)
        return pairs[0, :count], self._order[pairs[1, :count]]


@compiled
def _search(boxes: Floats, nodes: Floats, level_starts: Indices, pairs: Indices) -> int:
    """Counts all pairs, and writes as many as there is room for."""
    count, top = 0, len(level_starts) - 2
    pending = np.empty((_CHILDREN * (top + 1), 2), np.int64)
    for row in range(len(boxes)):
        low_x, low_y, low_z = boxes[row, 0], boxes[row, 1], boxes[row, 2]
        high_x, high_y, high_z = boxes[row, 3], boxes[row, 4], boxes[row, 5]
        pending[0, 0], pending[0, 1], waiting = top, 0, 1
        while waiting:
            waiting -= 1
            level, first = pending[waiting, 0], pending[waiting, 1]
            start = level_starts[level]
            for node in range(start + first, min(start + first + _CHILDREN, level_starts[level + 1])):
                is_not_above = (nodes[node, 0] <= high_x) & (nodes[node, 1] <= high_y) & (nodes[node, 2] <= high_z)
                is_not_below = (nodes[node, 3] >= low_x) & (nodes[node, 4] >= low_y) & (nodes[node, 5] >= low_z)
                if not (is_not_above & is_not_below):
                    continue
                if level:
                    pending[waiting, 0], pending[waiting, 1] = level - 1, (node - start) * _CHILDREN
                    waiting += 1
                else:
                    if count < pairs.shape[1]:
                        pairs[0, count], pairs[1, count] = row, node
                    count += 1
    return count
