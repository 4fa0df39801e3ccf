"""Networks drawn on a chart in nautical miles, with given traffic."""

import typing

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searisk.models.collision import Line, candidates, collision_frequencies
from searisk.models.collision.candidates import Ships
from searisk.models.legs.drawing import draw_network, loose_ends
from searisk.models.ship_types import SHIP_TYPES, TYPE_TABLE, type_named
from searisk.warehouse.settings.collision import CollisionSettings, ShipType
from support import WGS84, place

CARGO = {"ship_type": "general_cargo_ship", "ships_per_year": 8000, "speed_kn": 10, "length_m": 100, "breadth_m": 16}
TANKER = {"ship_type": "crude_oil_tanker", "ships_per_year": 3000, "speed_kn": 14, "length_m": 200, "breadth_m": 32}
ONE_CLASS = Ships(np.array([10.0]), np.array([100.0]), np.array([16.0]))


def line(name, *points_nm, origin=(60.0, 25.0)):
    return Line(name, [place(*point, origin) for point in points_nm], 3000)


def both_ways(lines, classes=(CARGO,)):
    legs = draw_network(lines).legs
    return pl.DataFrame(
        [
            {"leg": leg.name, "direction": way, **one}
            for leg in legs
            for way in ("forward", "reverse")
            for one in classes
        ]
    )


def by_type(pairs, column="candidates_per_year"):
    return dict(pairs.group_by("collision_type").agg(pl.sum(column)).rows())


def at_angle(angle):
    return 8000**2 * candidates.crossing(angle, ONE_CLASS, ONE_CLASS).item()


def shares(*routes):
    return pl.DataFrame(routes, schema=["from_leg", "to_leg", "share"], orient="row")


@pytest.mark.parametrize("origin", [(60, 25), (-40, 180), (88, 0)])
def test_chains_are_cut_ends_snapped_and_crossings_made_waypoints(origin):
    network = draw_network(
        [
            line("main", (-10, 0), (0, 0), (10, 0), origin=origin),
            line("across", (5, -5), (5, 5), origin=origin),
            line("short", (-5, 5), (-5, 0.02), origin=origin),
            line("long", (10.03, 0), (15, 5), origin=origin),
        ]
    )
    assert {one.name for one in network.waypoints if len(one.arms) > 1} == {
        "main.1 + main.2 + short",
        "main.2 + main.3",
        "across.1 + across.2 + main.3 + main.4",
        "long + main.4",
    }
    for leg in network.legs:
        bearing, _, length_m = WGS84.inv(leg.start_lon, leg.start_lat, leg.end_lon, leg.end_lat)
        assert leg.length_m == pytest.approx(length_m, rel=1e-5)
        assert (leg.bearing_from_deg(leg.start_waypoint) - bearing + 180) % 360 == pytest.approx(180, abs=1e-3)
    assert [leg.length_nm for leg in network.legs if leg.line == "main"] == pytest.approx([5] * 4, abs=0.03)


def test_an_end_that_stops_inside_another_leg_is_pointed_out():
    [(leg, other, gap_m)] = loose_ends(draw_network([line("main", (-10, 0), (10, 0)), line("side", (0, 5), (0, 0.3))]))
    assert (leg, other, gap_m) == ("side", "main", pytest.approx(556, abs=2))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (Line("x", [(60, 25), (61, 25)], float("nan")), "`x` needs a width_m"),
        (Line("x", [(60, 25), (61, 25)], 2), "`x` needs a width_m in metres"),
        (Line("x", [(60, 25)], 500), "`x` needs two or more points"),
        (Line("x", [(20, 25), (60, 0)], 500), "`x` runs over 1,000 km"),
        (line("x", (5, 5), (5, 5.01)), "`x` is no longer than"),
        (line("x", *[(5, 5 + step / 50) for step in range(100)]), "`x` has many points"),
        (line("x", (3, 0), (-3, 0)), "`main` and `x` run along each other"),
        (line("main", (5, 5), (6, 6)), "`main` is used twice"),
    ],
)
def test_a_faulty_network_names_the_leg(bad, message):
    with pytest.raises(ValueError, match=message):
        draw_network([line("main", (-10, 0), (10, 0)), bad])


def test_one_crossing_is_counted_once():
    lines = [line("a", (-5, 0), (5, 0)), line("b", (0, -5), (0, 5))]
    straight = shares(*[(f"{name}.{i}", f"{name}.{3 - i}", 1.0) for name in "ab" for i in (1, 2)])
    one_way = both_ways(lines).filter(direction="forward")
    assert by_type(collision_frequencies(lines, one_way, None, straight)) == pytest.approx({"crossing": at_angle(90)})
    assert by_type(collision_frequencies(lines, both_ways(lines), None, straight))["crossing"] == pytest.approx(
        4 * at_angle(90)
    )


def test_a_straight_route_does_not_merge_with_itself():
    lines = [line("a", (-5, 0), (0, 0), (5, 0))]
    assert set(by_type(collision_frequencies(lines, both_ways(lines, (CARGO, TANKER))))) == {"head_on", "overtaking"}
    assert "merging" not in by_type(collision_frequencies(lines, both_ways(lines), outside_angles="clamped"))


def test_a_fork_has_the_merges_bends_and_the_one_crossing_that_keeping_right_gives():
    lines = [line("trunk", (0, -5), (0, 0)), line("left", (0, 0), (-5, 5)), line("right", (0, 0), (5, 5))]
    split = shares(("trunk", "left", 0.25), ("trunk", "right", 0.75), ("left", "trunk", 1.0), ("right", "trunk", 1.0))
    found = by_type(collision_frequencies(lines, both_ways(lines), None, split))
    # Only ships bound for the left arm cut across those that come down from the right.
    expected = {"merging": at_angle(90), "bend": at_angle(135), "crossing": 0.25 * at_angle(135)}
    assert {kind: found[kind] for kind in expected} == pytest.approx(expected, rel=1e-5)


def test_the_disputed_rules_do_what_they_say():
    lines = [line("a", (-5, 0), (0, 0), (5, 5))]
    ferries = both_ways(lines, [CARGO | {"ship_type": "passenger_ship"}])

    def bend(traffic=ferries, on=lines, **rules):
        return by_type(collision_frequencies(on, traffic, **rules), "frequency_per_year").get("bend", 0)

    assert bend() == pytest.approx(2.56e-4 * at_angle(135), rel=1e-5)
    assert bend(missed_bend_probability=0.01) == pytest.approx(bend() / 100)
    assert bend(passenger_reduction=True) == pytest.approx(bend() / 20)
    mixed = ferries.with_columns(ship_type=pl.when(leg="a.1").then(pl.lit("bulk_carrier")).otherwise("ship_type"))
    assert bend(mixed, passenger_reduction=True) == pytest.approx(bend() / np.sqrt(20))
    gentle = [line("a", (-5, 0), (0, 0), (5, 0.5))]
    assert (bend(on=gentle), bend(on=gentle, outside_angles="clamped")) == (0, pytest.approx(2.56e-4 * at_angle(170)))


def test_one_missing_speed_is_an_error_that_names_the_leg_and_never_a_nan_total():
    lines = [line("a", (-5, 0), (5, 0))]
    with pytest.raises(ValueError, match="crude_oil_tanker on leg `a` has no speed_kn"):
        collision_frequencies(lines, both_ways(lines, (CARGO, TANKER | {"speed_kn": None})))


def star(seed):
    """Three to five legs from one waypoint, with traffic that differs by leg and direction."""
    rng = np.random.default_rng(seed)
    bearings = np.radians(rng.choice(np.arange(0, 360, 7), rng.integers(3, 6), replace=False))
    lines = [line(f"leg{n}", (0, 0), (9 * np.sin(b), 9 * np.cos(b))) for n, b in enumerate(bearings)]
    traffic = both_ways(lines, (CARGO, TANKER))
    traffic = traffic.with_columns(
        pl.col(name) * rng.uniform(0.5, 1.5, len(traffic)) for name in ("ships_per_year", "speed_kn")
    )
    lanes = traffic.select("leg", "direction").unique(maintain_order=True)
    return (
        lines,
        traffic,
        lanes.with_columns(mean_m=rng.uniform(-200, 600, len(lanes)), sd_m=rng.uniform(100, 400, len(lanes))),
        rng,
    )


def total(*arguments):
    return collision_frequencies(*arguments)["frequency_per_year"].sum()


@given(st.integers(0, 10_000))
@pytest.mark.slow
def test_the_total_is_the_same_whichever_way_and_in_whatever_order_legs_are_drawn(seed):
    lines, traffic, lateral, rng = star(seed)
    flipped = [one.name for one in lines if rng.random() < 0.5]
    renamed = dict(zip([one.name for one in lines], map(str, rng.permutation(len(lines))), strict=True))
    redrawn = [Line(renamed[one.name], one.points[:: -1 if one.name in flipped else 1], 3000) for one in lines[::-1]]
    other_way = pl.col("direction").replace({"forward": "reverse", "reverse": "forward"})
    changes = {
        "direction": pl.when(pl.col("leg").is_in(flipped)).then(other_way).otherwise("direction"),
        "leg": pl.col("leg").replace(renamed),
    }
    assert total(redrawn, traffic.with_columns(**changes), lateral.with_columns(**changes)) == pytest.approx(
        total(lines, traffic, lateral), rel=1e-7
    )


@given(st.integers(0, 10_000), st.floats(0.1, 0.9))
def test_splitting_a_leg_with_uniform_traffic_keeps_the_total(seed, share):
    lines, traffic, lateral, _ = star(seed)
    (lat, lon), (end_lat, end_lon) = lines[0].points
    bearing, _, length_m = WGS84.inv(lon, lat, end_lon, end_lat)
    split = Line("leg0", [(lat, lon), WGS84.fwd(lon, lat, bearing, share * length_m)[1::-1], (end_lat, end_lon)], 3000)

    def on_both(rows):
        return pl.concat(
            [
                rows.filter(pl.col("leg") != "leg0"),
                *(rows.filter(leg="leg0").with_columns(leg=pl.lit(f"leg0.{n}")) for n in (1, 2)),
            ]
        )

    assert total([split, *lines[1:]], on_both(traffic), on_both(lateral)) == pytest.approx(
        total(lines, traffic, lateral), rel=1e-5
    )


@given(st.integers(0, 10_000))
def test_doubled_traffic_gives_four_times_the_frequency(seed):
    lines, traffic, lateral, _ = star(seed)
    assert total(lines, traffic.with_columns(pl.col("ships_per_year") * 2), lateral) == pytest.approx(
        4 * total(lines, traffic, lateral)
    )


def test_the_settings_know_the_models_ship_types_and_tankers():
    assert typing.get_args(ShipType) == SHIP_TYPES
    assert set(CollisionSettings().groups["tanker"]) == {name for name in SHIP_TYPES if "tanker" in name}
    assert [type_named(kind["iwrap"]) for kind in TYPE_TABLE["ship_types"].values()] == list(SHIP_TYPES)
    assert [type_named(text) for text in ("Ro-pax ship", "T", "52", "n/a")] == [
        "passenger_ship",
        "oil_products_tanker",
        "support_ship",
        None,
    ]
