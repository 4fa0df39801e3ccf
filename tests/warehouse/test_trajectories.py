from datetime import datetime, timedelta, timezone

import pytest

from searisk.warehouse.errors import UsageError
from searisk.warehouse.trajectories import open_trajectories
from support import displace, place, track, voyage


def lengths_nm(study, **chosen):
    return {one.id: one.get_length() / 1852 for one in open_trajectories(study.root, **chosen).trajectories}


def test_clean_tracks_by_ship_time_and_box(study):
    there_and_back = displace(voyage(1, "2024-06-01T23:00", (0, 0), (12, 0), (0, 0)), [7])
    later = voyage(1, "2024-06-05", (0, 0), (0, 3))
    study.ais("a.csv", there_and_back, later, track(2, "2024-06-01", -20, 179.9, every_s=60))
    study.compute("track_segments")
    assert lengths_nm(study) == pytest.approx({"1/1": 24, "1/2": 3, "2/1": 20}, rel=1e-3)
    assert lengths_nm(study, ships=2) == lengths_nm(study, ships=["2"]) == lengths_nm(study, bbox=(179, -21, -179, -19))
    start = datetime(2024, 6, 2, 2, 30, tzinfo=timezone(timedelta(hours=3)))
    assert lengths_nm(study, ships=[1], start=start, end="2024-06-02T00:30:01") == pytest.approx({"1/1": 12}, rel=1e-3)
    near_the_start = (24, 59, place(4.1, 0)[1], 61)
    assert lengths_nm(study, bbox=near_the_start, end="2024-06-03") == pytest.approx({"1/1": 4, "1/2": 4}, rel=1e-3)
    assert lengths_nm(study, start="2030-01-01") == lengths_nm(study, ships=[]) == {}
    for wrong, message in (({"bbox": (59, 124, 61, 126)}, "no box"), ({"start": "June"}, "no time")):
        with pytest.raises(UsageError, match=message):
            open_trajectories(study.root, **wrong)
