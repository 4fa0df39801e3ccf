import numpy as np
import pytest

from searisk.traffic.box_tree import BoxTree


def random_boxes(count, largest, seed):
    """On whole numbers, so that many only touch."""
    random = np.random.default_rng(seed)
    lower = random.integers(0, 60, (count, 3))
    return np.hstack([lower, lower + random.integers(0, largest, (count, 3))]).astype(float)


@pytest.mark.parametrize("held", [0, 1, 8, 9, 64, 65, 3000])
@pytest.mark.parametrize("largest", [4, 50])
def test_the_tree_finds_the_pairs_that_trying_all_finds(held, largest):
    inside, asked = random_boxes(held, largest, 1), random_boxes(200, largest, 2)
    meets = (asked[:, None, :3] <= inside[:, 3:]).all(axis=2) & (asked[:, None, 3:] >= inside[:, :3]).all(axis=2)
    assert sorted(zip(*BoxTree(inside).overlaps(asked), strict=True)) == list(zip(*np.nonzero(meets), strict=True))
