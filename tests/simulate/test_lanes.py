import numpy as np
from global_land_mask import globe

from searisk.simulate.northern_sea_route import LANES


def test_the_lanes_keep_to_the_sea_by_a_land_mask_that_the_simulator_does_not_use():
    for name, lane in LANES.items():
        lat, lon, _ = lane.at(np.arange(0, lane.length_nm, 0.25))
        on_land = globe.is_land(lat, lon)
        assert not on_land.any(), (name, lat[on_land], lon[on_land])
