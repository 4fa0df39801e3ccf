import io
import shutil
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from searisk.models.bn import Inference, write_network
from searisk.models.escort import escort_network
from searisk.simulate.escort import report_along, sail_convoy
from searisk.simulate.lanes import SeaLane
from searisk.warehouse.errors import UsageError
from support import assert_same_results, at, real_data, searisk, track

# Hours, and the decoy's miles ahead of the icebreaker and metres aside at those hours.
DECOYS = {
    "meets": ([0, 4], [30, -34], [80, 80]),
    "overtakes": ([0, 1.7, 1.9, 2.1, 2.3, 4], [-7, -1, -0.3, 0.3, 1, 7], [0, 0, 350, 350, 0, 0]),
    "is overtaken": ([0, 4], [6, -6], [150, 150]),
    "far behind": ([0, 4], [-4, -3], [0, 0]),
    "abreast": ([0, 4], [-0.5, -0.5], [900, 700]),
    "ahead": ([0, 4], [0.5, 0.7], [0, 0]),
}


def register(study, icebreakers, more=""):
    study.write(
        "vessels/r.csv",
        "mmsi,icebreaker,length_m,breadth_m\n" + "".join(f"{mmsi},yes,150,30\n" for mmsi in icebreakers) + more,
    )


@pytest.mark.slow
def test_planted_escorts_are_found_and_decoys_are_not(study):
    rng, tracks, planted = np.random.default_rng(11), [], {}
    for number in range(1, 61):
        lat, lon, leader = rng.uniform(60, 84), (168 + 6 * number) % 360 - 180, 1000 * number
        scale = 1 / np.cos(np.radians(lat))
        lane = SeaLane(
            [(lat, lon), (lat + 0.2, lon + 0.5 * scale), (lat + 0.1, lon + 1.1 * scale), (lat + 0.5, lon + 3 * scale)]
        )
        start, every_s = at("2016-05-31T08:00") + timedelta(minutes=int(rng.integers(1440))), rng.choice([15, 120, 360])
        if number <= 25:
            gaps, hours = {leader + 1 + n: rng.uniform(0.25, 1.2) for n in range(rng.integers(1, 4))}, rng.uniform(1, 8)
            tracks.append(sail_convoy(leader, gaps, lane, start, hours, rng.uniform(3, 11), rng, every_s))
            planted |= {(leader, mmsi): (start, hours, place) for place, mmsi in enumerate(gaps, 1)}
            continue
        moored = ([0, 4], [-0.1, -0.1], [30, 30])
        hours, ahead_nm, aside_m = map(np.array, [*DECOYS.values(), moored][number % 7])
        along_nm = 20 + hours * (8.0 if number % 7 < 6 else 0.0)
        tracks.append(report_along(leader, lane, start, hours, along_nm, 0 * hours, every_s, rng))
        tracks.append(report_along(leader + 1, lane, start, hours, along_nm + ahead_nm, aside_m, every_s, rng))
    study.ais("a.csv", *tracks)
    register(study, range(1000, 61_000, 1000))
    study.compute("escort_episodes")
    found = study.table("escort_episodes").to_dicts()
    hits = {
        pair
        for row in found
        if (pair := (row["icebreaker_mmsi"], row["ship_mmsi"])) in planted
        for start, hours, place in [planted[pair]]
        if abs(row["start_time"] - start) < timedelta(minutes=20)
        and abs(row["escorted_h"] - hours) < 0.5
        and row["position"] == place
    }
    print(f"{len(hits)} of {len(planted)} planted, among {len(found)} found")
    assert len(hits) / len(planted) >= 0.95 and len(hits) / len(found) >= 0.95
    assert sum(row["start_time"].month != row["end_time"].month for row in found) > 3


@pytest.fixture
def convoy(study):
    """Due north at 6 knots over New Year's midnight, 0.6 and 1.5 NM behind the icebreaker."""
    rows = pl.concat(
        track(mmsi, f"2016-12-31T22:{minute:02d}", 75, 70, course=0, knots=6, hours=4, every_s=every_s)
        for mmsi, minute, every_s in ((1, 0, 300), (2, 6, 170), (3, 15, 410))
    )
    for (year,), own in rows.group_by(pl.col("time").dt.year()):
        study.ais(f"{year}.csv", own)
    register(study, [1], "2,no,220.4,30\n")
    study.ice("2016-12-31", 90, days=2)
    return study


@pytest.mark.slow
def test_a_convoy_over_midnight_has_its_order_distances_and_evidence(convoy):
    convoy.write(
        "weather.csv",
        "time,lat,lon,wind_speed_kn,wind_direction_deg,visibility_m\n"
        "2016-12-31 20:30,75.3,70,20,270,500\n2017-01-01 01:00,60,70,0,0,9000\n",
    )
    convoy.settings('[escort]\nevidence = { ice_type = "Thick", distance = "short" }')
    convoy.compute("escort_episodes")
    episodes = convoy.table("escort_episodes")
    assert episodes.select("ship_mmsi", "position", "ahead_mmsi", "convoy_ships").rows() == [(2, 1, 1, 2), (3, 2, 2, 2)]
    assert episodes["distance_nm"].to_list() == pytest.approx([0.5, 0.9 - 110.2 / 1852], abs=0.002)
    assert episodes["escorted_nm"][0] == pytest.approx(6 * 3.9, abs=0.5)
    steps = convoy.table("escort_timeline").filter(position=1)
    assert steps["time"].diff().drop_nulls().unique().to_list() == [timedelta(minutes=2)]
    late = {
        "ship_speed": "medium", "stopping_ability": "medium", "icebreaker_speed": "medium", "relative_speed": "neutral",
        "distance": "moderate", "ship_length": "long", "icebreaker_breadth": "large", "ice_concentration": "high",
        "ice_ridge": "yes", "darkness": "yes",
    }  # fmt: skip
    early = late | {"wind_speed": "moderate", "wind_direction": "perpendicular", "visibility": "low"}
    for row, evidence in ((0, early), (-1, late)):
        assert set(steps["observed"][row].split()) == set(evidence)
        expected = Inference(escort_network()).marginals(evidence | {"ice_type": "thick"}, ["collision"])
        assert steps["collision_probability"][row] == pytest.approx(expected["collision"][0])
    assert convoy.table("escort_summary")["level"].to_list() == ["all", "2017-winter", "Kara", "1"]


@pytest.mark.slow
def test_a_late_file_and_a_corrected_register_give_what_a_rebuild_does(convoy, tmp_path):
    shutil.move(convoy.path("ais/2016.csv"), tmp_path / "late.csv")
    register(convoy, [2])
    convoy.compute("escort_episodes")
    assert convoy.query("SELECT icebreaker_mmsi, ship_mmsi FROM escort_episodes") == [(2, 3)]
    shutil.move(tmp_path / "late.csv", convoy.path("ais/2016.csv"))
    convoy.write("vessels/r.csv", "mmsi,imo\n1,9152959\n")
    convoy.write("vessels/s.csv", "imo,icebreaker\n9152959,true\n")
    convoy.compute("escort_episodes")
    assert len(convoy.table("escort_episodes")) == 2
    assert_same_results(convoy, convoy.rebuilt(tmp_path / "again"))
    convoy.write("vessels/t.csv", "mmsi,length_m\n3,100\n")
    assert convoy.compute("escort_episodes")["escort_vicinity"] == 0


@pytest.mark.slow
def test_a_users_own_network_replaces_ours_and_a_faulty_one_gives_no_numbers(convoy):
    convoy.write("escort_model.toml", "[nodes]\nbesetting.table = 0.5")
    convoy.publish()
    assert "needs a node `besetting` with the states yes, no" in convoy.notes()
    assert not (convoy.latest() / "escort_timeline.csv").exists()
    write_network(escort_network("paper"), convoy.path("escort_model.xdsl"))
    convoy.publish()
    own = convoy.table("escort_timeline")
    convoy.path("escort_model.xdsl").unlink()
    convoy.path("escort_model.toml").unlink()
    convoy.settings('[escort]\nparameters = "paper"')
    convoy.publish()
    np.testing.assert_allclose(own["risk_level"], convoy.table("escort_timeline")["risk_level"])
    convoy.settings('[escort]\nevidence = { snow = "deep" }')
    with pytest.raises(UsageError, match=r"escort\.evidence, `deep` is not a state"):
        convoy.publish()


@pytest.mark.slow
def test_franz_josef_land_has_an_icebreaker_and_no_escort(study):
    shutil.copy(real_data("ais/franz-josef-land-2019.csv"), study.path("ais"))
    register(study, [273316240])
    study.compute("escort_episodes")
    assert study.table("escort_episodes").is_empty()
    assert "No escort was found" in study.notes()


@pytest.mark.slow
def test_planned_waypoints_are_assessed_from_measurements_and_states(convoy, tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text(
        "WP;time;lat;lon;Distance (m);Visibility;notes\nA;2017-01-01 12:00;75;70;300;LOW;\nB;;;;1852,5;;x\n"
    )
    convoy.publish()
    for options, first in (([], {}), (["--study", convoy.root], {"ice_concentration": "high", "ice_ridge": "yes"})):
        result = searisk("escort", "assess", path, *options)
        rows = pl.read_csv(io.StringIO(result.stdout))
        cases = [first | {"distance": "short", "visibility": "low", "darkness": "yes"}, {"distance": "long"}]
        expected = [Inference(escort_network()).marginals(case, ["besetting"])["besetting"][0] for case in cases]
        assert rows["besetting_probability"].to_list() == pytest.approx(expected)
        assert "not read: notes" in result.stderr and "reconstruction" in result.stderr
    path.write_text("waypoint,distance_nm,ship_speed_kn\nfine,0.5,6\nfar,12,6\nstopped,0.5,0\n")
    assert "mean little: far (distance_nm), stopped (ship_speed_kn)." in searisk("escort", "assess", path).stderr
    for text, message in (
        ("distance_nm\n0.5\n600\n", "from 0 to 20 on line 3"),
        ("visibility\nfog\n", "`fog` is not a state"),
    ):
        path.write_text(text)
        result = searisk("escort", "assess", path)
        assert result.returncode == 1 and message in result.stderr


@pytest.mark.slow
def test_the_size_of_batches_changes_no_escort(convoy, tmp_path, monkeypatch):
    convoy.compute("escort_episodes")
    assert len(convoy.table("escort_episodes")) == 2
    monkeypatch.setattr("searisk.traffic.steps.BATCH_FIXES", 7)
    assert_same_results(convoy, convoy.rebuilt(tmp_path / "in small batches"))
