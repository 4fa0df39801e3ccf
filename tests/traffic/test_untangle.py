import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import displace, estimated, track, travelled_nm

START, JUMP = "2016-08-01T00:00", -1


def ships_of(rows):
    """The track of each row, or JUMP."""
    chain, ships = estimated(rows).chain, np.full(len(rows), JUMP)
    ships[chain.row] = chain.track
    return ships


def jumps_of(rows):
    ships = ships_of(rows)
    assert ships.max() == 0
    return set(np.flatnonzero(ships == JUMP))


@given(st.sets(st.integers(0, 120), min_size=1, max_size=4), st.sampled_from([10, 180, 1200, 3600]))
def test_jumps_go_and_every_good_fix_stays(jumps, every_s):
    rows = track(1, START, 60, 0, hours=120 * every_s / 3600, every_s=every_s)
    assert jumps_of(displace(rows, jumps, degrees_north=6)) == jumps


def test_many_lone_jumps_that_line_up_are_not_a_ship():
    jumps = set(range(7, 240, 12))
    assert jumps_of(displace(track(1, START, 60, 0, hours=20, every_s=300), jumps, 1)) == jumps


@pytest.mark.parametrize("jump", [29, 30])
def test_a_jump_beside_a_silence_is_found_although_one_of_its_steps_is_possible(jump):
    rows = track(1, START, 60, 0, hours=6, every_s=60)
    assert jumps_of(displace(pl.concat([rows[:30], rows[300:]]), {jump}, 1)) == {jump}


@given(st.floats(-4.5, 4.5), st.sampled_from([2, 10, 60, 180]), st.integers(1, 3))
def test_a_track_that_shifts_aside_and_back_is_one_ship_of_the_true_length(shift_nm, every_s, times):
    rows, hourly = track(1, START, 60, 0, hours=7, every_s=every_s), 3600 // every_s
    shifted = [row for row in range(len(rows)) if row // hourly in (1, 3, 5)[:times]]
    rows = displace(rows, shifted, shift_nm / 60)
    assert len(jumps_of(rows) - set(shifted)) <= 2 * times
    # Between reports minutes apart, a ship may well have gone a mile aside.
    assert travelled_nm(rows) == pytest.approx(70, abs=0.1 + 2 * times * (0.3 + every_s / 180))


def test_two_ships_side_by_side_are_no_shift():
    rows = pl.concat(
        [track(0, START, 60, 0, every_s=10), track(1, "2016-08-01T00:00:05", 60 + 2 / 60, 0, every_s=60)]
    ).sort("time")
    assert ships_of(rows).tolist() == rows["mmsi"].to_list()


@given(st.integers(0, 10_000), st.integers(2, 4))
def test_interleaved_ships_are_taken_apart_whatever_their_rates(seed, count):
    rng = np.random.default_rng(seed)
    tracks = [
        track(
            ship,
            np.datetime64(START) + np.timedelta64(int(rng.integers(3000)), "s"),
            50 + 2 * ship,
            0,
            hours=4,
            every_s=60,
        )
        for ship in range(count)
    ]
    rows = pl.concat(one.filter(rng.random(len(one)) < rng.uniform(0.4, 1)) for one in tracks).sort("time", "mmsi")
    pairs = set(zip(rows["mmsi"], ships_of(rows), strict=True))
    assert len(pairs) == count
    assert {found for _, found in pairs} == set(range(count))


def test_two_ships_keep_their_identity_over_a_silence_in_which_they_could_have_swapped():
    rows = pl.concat([track(0, START, 60, 0, hours=12), track(1, "2016-08-01T00:05", 61, 0, hours=11)]).sort("time")
    rows = rows.filter(~pl.col("time").dt.hour().is_between(3, 6))
    assert ships_of(rows).tolist() == rows["mmsi"].to_list()
