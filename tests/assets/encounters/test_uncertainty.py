"""A distance between two ships comes with an uncertainty that holds, and the ranking goes by what is sure."""

import shutil

import numpy as np
import polars as pl
import pytest
from scipy.ndimage import uniform_filter1d

from support import KATTEGAT_LAYOUT, place, real_data

SECONDS, KNOT = 1200, 1852 / 3600


def manoeuvres(rng):
    """Velocity in each second, as east + north j. Helm and throttle change every few minutes."""
    orders = np.searchsorted(np.cumsum(rng.uniform(40, 240, 40)), np.arange(SECONDS))
    turn_deg_s = uniform_filter1d((rng.normal(0, 0.5, 40) * (rng.random(40) < 0.7))[orders], 20)
    knots = uniform_filter1d(rng.uniform(7, 18) * rng.uniform(0.75, 1.1, 40)[orders], 90)
    return knots * KNOT * np.exp(1j * np.radians(rng.uniform(0, 360) + np.cumsum(turn_deg_s)))


def reports(rng, mmsi, origin, path_m, velocity_ms):
    """One of the reports of every 5 s in each 60 to 150 s, with the errors of a receiver."""
    at = np.cumsum(5 * rng.integers(12, 31, 20)) - 60
    at = at[at < SECONDS]
    heard_m = path_m[at] + rng.normal(0, 2, (len(at), 2)) @ [1, 1j]
    lat, lon = place(heard_m.real / 1852, heard_m.imag / 1852, tuple(np.full(len(at), one) for one in origin))
    cog = (90 - np.angle(velocity_ms[at], deg=True) + rng.normal(0, 1, len(at))) % 360
    time = np.datetime64("2024-06-01T10:00", "us") + at.astype("timedelta64[s]")
    sog = np.abs(velocity_ms[at]) / KNOT
    return pl.DataFrame({"mmsi": mmsi, "time": time, "lat": lat, "lon": lon, "sog": sog.round(1), "cog": cog.round(1)})


@pytest.mark.parametrize(("dropped", "typical_m"), [((), 50), (("sog", "cog"), 100)])
def test_the_uncertainty_covers_the_true_distance_of_turning_ships(study, dropped, typical_m):
    rng, rows, true_m = np.random.default_rng(1), [], {}
    for pair in range(300):
        velocities_ms = manoeuvres(rng), manoeuvres(rng)
        paths_m = [np.cumsum(one) - one[:600].sum() for one in velocities_ms]
        paths_m[1] += rng.normal(0, 150, 2) @ [1, 1j]
        true_m[2 * pair + 1] = true_m[2 * pair + 2] = np.abs(paths_m[0] - paths_m[1])
        origin = 40 + 0.3 * (pair // 20), -40 + 0.4 * (pair % 20)
        rows += [reports(rng, 2 * pair + 1 + n, origin, paths_m[n], velocities_ms[n]) for n in range(2)]
    study.ais("a.csv", *(one.drop(dropped) for one in rows))
    study.compute("encounters")
    found = study.table("encounters").filter(pl.col("time").dt.minute().is_between(4, 15))
    error_m = np.abs(found["distance_m"].to_numpy() - [true_m[mmsi][150:-150].min() for mmsi in found["mmsi_a"]])
    covered = np.mean(error_m <= found["uncertainty_m"].to_numpy())
    assert len(found) > 250 and covered >= 0.9
    assert found["uncertainty_m"].median() < typical_m


@pytest.mark.slow
def test_a_harbours_closest_encounters_are_no_artefacts_and_survive_the_loss_of_half_the_fixes(study):
    rows = pl.read_csv(real_data("ais/noaa-2020-01-01-san-francisco.csv.zst"), infer_schema=False).sort("BaseDateTime")
    tables = []
    for own in (rows, rows.filter(pl.int_range(pl.len()).over("MMSI") % 2 == 0)):
        study.write("ais/a.csv", own.write_csv())
        study.compute("encounters")
        tables.append(study.table("encounters").filter(~pl.col("intended")).sort("time"))
    whole, thinned = tables
    assert whole.filter(pl.col("distance_m") < 6, pl.col("rank") <= 10).is_empty()
    both = thinned.join_asof(
        whole, on="time", by=["mmsi_a", "mmsi_b"], strategy="nearest", tolerance="3m", check_sortedness=False
    ).drop_nulls("distance_m_right")
    covered = ((both["distance_m"] - both["distance_m_right"]).abs() <= both["uncertainty_m"]).mean()
    assert len(both) > 500 and covered >= 0.9


@pytest.mark.slow
def test_the_collision_in_bornholmsgat_ranks_above_three_days_of_the_kattegat(study):
    for name in ("bornholmsgat-collision-2021.csv", "kattegat-2025.parquet"):
        shutil.copy(real_data(f"ais/{name}"), study.path("ais"))
    study.settings(KATTEGAT_LAYOUT.replace("[[ais.layouts]]", '[[ais.layouts]]\nfiles = "kattegat*"'))
    study.compute("encounters")
    assert study.query("SELECT year(time), rank FROM encounters WHERE rank = 1") == [(2021, 1)]
