"""Ships on a leg from (0, 0) to (20, 0), in miles east and north. The paper's gates stand at 5, 10 and 15."""

import geopandas
import numpy as np
import polars as pl
import pytest

from support import place, voyage

LOOKED_AT = ("collision_frequency", "traffic_summary")

NOON = "2024-06-10T12:00"
PAPER = '[network]\nrules = "paper"\n'


@pytest.fixture
def leg(study):
    study.lines(a=[place(0, 0), place(20, 0)])
    return study


def visits(study, *voyages, columns="ship_id, direction, status"):
    study.ais("a.csv", *voyages)
    study.compute(*LOOKED_AT)
    return study.query(f"SELECT {columns} FROM leg_passages ORDER BY ship_id, start_time")


def test_two_gates_within_five_degrees_count_and_the_rest_is_reported(leg):
    leg.settings(PAPER)
    slope = np.tan(np.radians([4.9, 5.1]))
    found = visits(
        leg,
        voyage(1, NOON, (0, 0), (20, 0)),
        voyage(2, NOON, (20, 0.3), (8, 0.3)),
        voyage(3, NOON, (0, -10 * slope[0]), (20, 10 * slope[0])),
        voyage(4, NOON, (0, -10 * slope[1]), (20, 10 * slope[1])),
        voyage(5, NOON, (0, 0), (7, 0)),
        voyage(6, NOON, (0, 1.2), (20, 1.2)),  # beside the leg
        voyage(7, NOON, (8, -5), (12, 5)),  # across it
    )
    assert found == [
        ("1", "forward", "counted"),
        ("2", "reverse", "counted"),
        ("3", "forward", "counted"),
        ("4", "forward", "off_course"),
        ("5", "forward", "one_gate"),
    ]
    assert leg.table("leg_counting").rows() == [("a", 3, 1, 1, 0.2, 0.2)]
    assert "turn away much of the traffic on a (20% off course, 20% through one gate)" in leg.notes()


def test_a_ship_counts_for_as_far_as_it_follows_the_leg_and_a_stated_tolerance_holds(leg):
    ships = [
        voyage(1, NOON, (0, -0.9), (5, 0.9), (10, -0.9), (15, 0.9), (20, -0.9)),
        voyage(2, NOON, (0, -1), (20, 1)),
        voyage(3, NOON, (0, 0), (5, 0), (5, 4)),
        voyage(4, NOON, (8, -5), (12, 5)),  # across it
    ]
    assert visits(leg, *ships, columns="ship_id, status, leg_share") == [
        ("1", "counted", 1),
        ("2", "counted", 1),
        ("3", "counted", 0.25),
    ]
    assert leg.value("SELECT ships_per_year FROM leg_traffic") == pytest.approx(
        2.25 * 365.25 * 24 / leg.value("SELECT observed_h FROM network_days")
    )
    leg.settings("[network]\ncourse_tolerance_deg = 5")
    assert visits(leg, *ships, columns="status") == [("counted",), ("off_course",), ("counted",)]


@pytest.mark.parametrize("origin", [(60.0, 25.0), (-55.0, 179.8), (89.9, 0.0)])
@pytest.mark.parametrize("drawn", [1, -1])
@pytest.mark.slow
def test_offsets_are_to_the_ships_own_starboard_however_and_wherever_the_leg_is_drawn(study, origin, drawn):
    study.lines(a=[place(0, 0, origin), place(20, 0, origin)][::drawn])
    east = voyage(1, NOON, (0, -0.5), (20, -0.5), origin=origin)
    west = voyage(2, NOON, (20, 0.25), (0, 0.25), knots=18, origin=origin)
    assert np.array(visits(study, east, west, columns="offset_m, speed_kn")) == pytest.approx(
        np.array([[926, 12], [463, 18]]), rel=1e-3
    )


@pytest.mark.parametrize("every_s", [5, 600, 7200])
@pytest.mark.slow
def test_each_ship_is_counted_once_over_midnight_and_month_end_however_sparse_its_reports(leg, every_s):
    starts = np.datetime64("2024-06-30T22:00") + np.arange(0, 130, 10)
    ships = [voyage(n + 1, str(start), (0, 0), (20, 0), every_s=every_s) for n, start in enumerate(starts)]
    found = visits(leg, *ships, columns="status, leg_share, round(speed_kn, 1)")
    assert found == [("counted", 1, 12.0)] * len(starts)


def test_a_gap_is_not_sailed_through(leg):
    assert visits(leg, voyage(1, NOON, (0, 0), (20, 0), knots=2.5, every_s=10**6)) == []


def test_wavering_on_a_gate_is_one_passage_and_a_round_trip_is_two(leg):
    wavering = voyage(1, NOON, (0, 0), (10.1, 0), (9.9, 0), (10.1, 0), (9.9, 0), (20, 0), every_s=10)
    ferry = voyage(2, NOON, (0, 0), (16, 0), (0, 0), (16, 0))
    assert visits(leg, wavering, ferry, columns="ship_id, direction, round(leg_share::DOUBLE, 1)") == [
        ("1", "forward", 1),
        ("2", "forward", 0.8),
        ("2", "reverse", 0.8),
        ("2", "forward", 0.8),
    ]


def test_ships_need_no_speed_type_or_size_and_the_register_outranks_ais(leg):
    leg.write("vessels/r.csv", "mmsi,ship_type,length_m\n2,LNG carrier,290\n")
    bare = voyage(1, NOON, (0, 0), (20, 0)).drop("sog")
    visits(leg, bare, *(voyage(n, NOON, (20, 0), (0, 0), ship_type=81, length=100, width=20) for n in (2, 3)))
    assert leg.table("leg_traffic").select(
        "ship_type", "length_class", "breadth_m", "default_size_passages"
    ).rows() == [
        ("other_ship", "50-75", pytest.approx(60 / 6.5), 1),
        ("gas_tanker", "275-300", 20, 0),
        ("oil_products_tanker", "100-125", 20, 0),
    ]
    assert leg.value("SELECT frequency_per_year FROM collision_totals WHERE ship_group = 'all'") > 0


def test_passages_of_unknown_type_are_warned_of_until_the_register_gives_it(leg):
    codes = {1: None, 2: 0, 3: 90, 4: 80}
    leg.write("vessels/r.csv", "mmsi,ship_type\n1,Floating whatnot\n")
    visits(leg, *(voyage(mmsi, NOON, (0, 0), (20, 0), ship_type=code) for mmsi, code in codes.items()))
    assert "For 2 of 4 passages the ship's type is unknown" in leg.notes()
    leg.write("vessels/r.csv", "mmsi,ship_type\n1,Tanker\n2,Tug\n")
    leg.compute(*LOOKED_AT)
    assert "type is unknown" not in leg.notes()


def daily(days, ships=3):
    return [voyage(n + 1, f"{day}T{2 + 8 * n:02d}:00", (0, 0), (20, 0)) for day in days for n in range(ships)]


def test_a_year_is_scaled_from_observed_ice_free_days_only(leg):
    leg.settings("[network]\nexclude_months = [3]\n[ice]\nfill_days = 0")
    leg.ice("2024-04-01", 60)
    leg.ice("2024-04-02", 10)
    elsewhere = voyage(9, "2024-04-04T12:00", (0, 0), (20, 0), origin=(55.0, 5.0))
    visits(leg, *daily(["2024-03-31", "2024-04-01"], ships=2), *daily(["2024-04-02", "2024-04-05"]), elsewhere)
    assert leg.query("SELECT day::TEXT, status FROM network_days") == [
        ("2024-03-31", "excluded_month"),
        ("2024-04-01", "ice"),
        ("2024-04-02", "used"),
        ("2024-04-05", "used"),
    ]
    assert leg.query("SELECT passages, ships_per_year FROM leg_traffic") == [(6, 3 * 365.25)]


def test_a_partial_day_is_flagged_and_can_be_left_out(leg):
    leg.settings(PAPER)
    back = [voyage(n + 11, f"2024-06-0{n + 1}T02:00", (20, 0), (0, 0)) for n in range(3)]
    visits(
        leg, *daily(["2024-06-01", "2024-06-02", "2024-06-03"]), *back, voyage(7, "2024-06-04T01:00", (0, 0), (1, 0))
    )
    assert "looks partial on 2024-06-04" in leg.notes()
    [(counted, without)] = leg.query(
        "SELECT baseline_per_year, frequency_per_year FROM collision_alternatives WHERE setting LIKE '%partial%'"
    )
    assert without == pytest.approx(counted * (4 / 3) ** 2, rel=0.15)
    leg.settings(PAPER + 'partial_days = "leave_out"')
    leg.compute(*LOOKED_AT)
    assert leg.value("SELECT sum(frequency_per_year) FROM collision_frequency") == pytest.approx(without)


def test_junction_shares_follow_the_ships_and_geometry_is_flagged(study):
    study.lines(
        trunk=[place(0, -20), place(0, 0)], left=[place(0, 0), place(-10, 15)], right=[place(0, 0), place(10, 15)]
    )
    ships = [voyage(n + 1, NOON, (0, -20), (0, 0), (-10 if n < 2 else 10, 15)) for n in range(8)]
    via_port = [voyage(20, "2024-06-10T01:00", (0, -20), (0, 0)), voyage(20, "2024-06-10T20:00", (0, 0), (-10, 15))]
    visits(study, *ships, *via_port, voyage(30, NOON, (10, 15), (0, 0), (0, -20)))
    assert study.query("SELECT from_leg, to_leg, share, ships, basis FROM junction_shares WHERE share > 0.1") == [
        ("right", "trunk", pytest.approx(1, abs=0.01), 1, "geometry"),
        ("trunk", "left", 0.25, 2, "counted"),
        ("trunk", "right", 0.75, 6, "counted"),
    ]


def test_a_ship_on_two_overlapping_legs_counts_on_the_nearer_or_by_the_papers_rules_with_a_warning(study):
    study.lines(a=[place(0, 0), place(20, 0)], b=[place(0, 0.5), place(20, 0.5)])
    assert visits(study, voyage(1, NOON, (0, 0.2), (20, 0.2)), columns="leg") == [("a",)]
    study.settings(PAPER)
    study.compute(*LOOKED_AT)
    assert "also counted on an overlapping leg" in study.notes()


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.slow
def test_a_network_is_read_from_gis_formats_in_any_reference_system(leg, suffix):
    features = geopandas.read_file(leg.path("network.geojson")).to_crs("EPSG:3067")
    leg.path("network.geojson").unlink()
    features.to_file(leg.path(f"network.{suffix}"))
    assert visits(leg, voyage(1, NOON, (0, -0.5), (20, -0.5)), columns="leg, round(offset_m)") == [("a", 926)]
    features.assign(width_m=1000).to_file(leg.path(f"network.{suffix}"))
    leg.compute(*LOOKED_AT)
    assert leg.query("FROM leg_passages") == []


@pytest.mark.slow
def test_a_faulty_network_is_refused_by_leg_and_removing_one_removes_its_results(leg):
    visits(leg, voyage(1, NOON, (0, 0), (20, 0)))
    leg.lines(a=[place(0, 0), place(20, 0)], b=([place(0, 9), place(20, 9)], {"width_m": None}))
    leg.publish()
    assert "leg `b` needs a width_m" in leg.notes()
    leg.path("network.geojson").unlink()
    leg.publish()
    assert not list(leg.latest().glob("collision*"))


def test_the_traffic_summary_bins_intervals_speeds_courses_and_sizes(leg):
    tanker = voyage(
        1, "2024-06-10T23:00", (0, 0), (21, 0), knots=10.5, every_s=60, ship_type=80, length=180, width=30, cog=95.0
    )
    visits(leg, tanker, voyage(2, NOON, (10.5, -5), (10.5, 2), knots=7, every_s=10, ship_type=30))
    rows = leg.table("traffic_histograms").filter(ship_type="oil_products_tanker")
    assert rows.select("quantity", "lower", "upper", pl.col("amount").round(3)).rows() == [
        ("breadth", 30, 35, 1),
        ("course", 90, 100, 2),
        ("length", 175, 200, 1),
        ("reporting_interval", 60, 120, 120),
        ("speed", 10, 11, 2),
    ]
    assert leg.table("traffic_by_type")["distance_share"].to_list() == pytest.approx([0.25, 0.75], abs=1e-4)
