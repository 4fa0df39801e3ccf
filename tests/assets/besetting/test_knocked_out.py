"""Events at a known rate along known tracks, of which the study sees only a part."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import gamma

from support import track

pytestmark = pytest.mark.slow

RATE_PER_NM, SHIPS, DAYS = 0.02, 16, 6
SEAS = {"Kara": (74.0, 66.0), "Laptev": (75.0, 118.0)}


@pytest.mark.parametrize("with_mmsi", [True, False])
def test_the_rate_is_recovered_with_ships_seas_days_and_hours_knocked_out(study, with_mmsi):
    rng = np.random.default_rng(3)
    tracks = pl.concat(
        track(SHIPS * sea + ship + 1, f"2016-05-0{day + 1}T00:30", lat + ship / 8, lon, knots=5, hours=23).with_columns(
            sea=sea, day=day, ship=ship, mmsi=1000 * day + SHIPS * sea + ship + 1
        )
        for sea, (lat, lon) in enumerate(SEAS.values())
        for ship in range(SHIPS)
        for day in range(DAYS)
    )
    ships, place = tracks["mmsi"].unique().sort(), pl.col("sea") * DAYS + pl.col("day")
    study.ice("2016-05-01", 95, DAYS)
    silent = (pl.col("ship") % 3 == 0) & pl.col("time").dt.hour().is_between(6, 17) & with_mmsi
    heard = tracks.filter(place.is_in(rng.permutation(2 * DAYS)[:7].tolist()), ~silent)
    heard = heard.filter(pl.col("mmsi") % 5 != 0) if with_mmsi else heard
    study.ais("a.csv", heard.drop("sea", "day", "ship"))
    study.write("vessels/r.csv", pl.DataFrame({"mmsi": rng.permutation(ships)[::2], "ice_class": "IA"}).write_csv())
    study.settings("besetting.model_checks = false\nbesetting_candidates.enabled = false\nencounters.enabled = false")

    steps = tracks.filter(pl.col("mmsi") == pl.col("mmsi").shift())
    covered, rates = [], []
    for _ in range(12):
        events = steps.filter(rng.random(len(steps)) < RATE_PER_NM * 5 / 6)
        events = events.select("time", "lat", "lon", *["mmsi"] * with_mmsi, category=pl.lit("B"))
        study.write("besetting_events.csv", events.write_csv())
        study.compute("besetting_observations")
        [(count, distance_nm)] = study.query("SELECT sum(events), sum(distance_nm) FROM besetting_observations")
        assert count < 0.4 * len(events)
        rates.append(count / distance_nm)
        covered.append(0.025 < gamma.cdf(RATE_PER_NM, count + 0.5, scale=1 / distance_nm) < 0.975)
    assert np.mean(rates) == pytest.approx(RATE_PER_NM, rel=0.08) and sum(covered) >= 10
    reasons = (
        {"unknown_category", "ship_not_in_ais", "in_ais_gap"} if with_mmsi else {"unknown_category", "no_exposure"}
    )
    assert set(study.table("besetting_events")["status"]) >= reasons

    study.compute("besetting_probability")
    fitted = study.table("besetting_rates").filter(category="B", concentration_class=9).row(0, named=True)
    assert fitted["q025"] < 1000 * RATE_PER_NM < fitted["q975"]
    assert "% of the events and" in study.notes()
