"""The circles that hold the most of a weight that lies at points."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from searisk.models.geodesy import Floats, earth_centred_m


def heaviest_circles(
    lat: Floats, lon: Floats, weights: Floats, radius_m: float, most: int, most_centres: int | None = None
) -> Iterator[tuple[int, NDArray[np.int64]]]:
    """Each circle's centre and the points that it holds, by their positions. A point counts for one circle only.

    With `most_centres`, only so many of the heaviest points are tried as centres, which bounds the memory.
    """
    points_m, left = earth_centred_m(lat, lon).T, weights.copy()
    centres = np.sort(np.argsort(-weights, kind="stable")[:most_centres])
    near = KDTree(points_m[centres]).sparse_distance_matrix(KDTree(points_m), radius_m, output_type="ndarray")
    near = near[np.lexsort((near["j"], near["i"]))]
    # The middle counts for more, so that a circle is centred on its peak.
    closeness = 1 - (near["v"] / radius_m) ** 2 / 2
    for _ in range(most):
        scores = np.bincount(near["i"], left[near["j"]] * closeness)
        if not scores.any():
            return
        inside = near["j"][near["i"] == scores.argmax()]
        yield int(centres[scores.argmax()]), inside[left[inside] > 0]
        left[inside] = 0
