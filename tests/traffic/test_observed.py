import numpy as np

from searisk.traffic.coverage.slots import SLOTS_PER_DAY, observed_slots


def hours(ships):
    return observed_slots(np.repeat(ships, SLOTS_PER_DAY // 24).reshape(-1, SLOTS_PER_DAY)).sum() * 24 / SLOTS_PER_DAY


def test_an_outage_and_a_missing_day_are_not_observed():
    assert hours([0] * 12 + [9] * 20 + [0] * 4 + [9] * 12 + [0] * 24 + [9] * 24) == 56


def test_a_quiet_night_and_a_lone_ship_are():
    assert hours(([1] * 2 + [0] * 6 + [1, 5] * 7 + [2, 1]) * 3) == 72
    assert hours([0] * 8 + [1] * 10 + [0] * 6) == 24


def test_busy_traffic_that_tails_off_ends_the_record():
    assert hours([1, 4, 12, 20, 20, 10, 4, 1] + [0] * 16) == 8


def test_one_ship_that_is_still_heard_does_not_hide_an_outage():
    assert hours([40] * 8 + [1] * 10 + [40] * 6) == 14
