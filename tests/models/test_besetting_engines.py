"""The CmdStanPy path. `make test-cmdstan` installs CmdStan from conda-forge and runs these."""

import os

import numpy as np
import polars as pl
import pytest

from searisk.models.besetting import fit_besetting
from searisk.simulate.besetting_counts import simulate_counts
from support import track

pytestmark = pytest.mark.skipif("CMDSTAN" not in os.environ, reason="CMDSTAN is not set; use `make test-cmdstan`")


def test_both_engines_agree_within_monte_carlo_error():
    observations = simulate_counts(58, np.random.default_rng(1))
    fits = [fit_besetting(observations, engine=engine) for engine in ("cmdstan", "stanli")]
    assert [(fit.passed, fit.diagnostics["engine"][-1]) for fit in fits] == [(True, "cmdstan"), (True, "stanli")]
    one, other = (fit.parameters.with_columns(error=pl.col("sd") / pl.col("ess_bulk").sqrt()) for fit in fits)
    errors_apart = ((one["mean"] - other["mean"]) / np.hypot(one["error"], other["error"])).abs()
    print(f"{len(one)} means are at most {errors_apart.max():.1f} standard errors apart")
    assert 0 < errors_apart.max() < 3.5
    np.testing.assert_allclose(one["sd"], other["sd"], rtol=0.15)


def test_a_study_takes_cmdstan_where_it_is_installed_and_the_release_says_so(study):
    study.ais("a.csv", track(1, "2016-05-01T01:00", 75, 70, hours=10))
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n")
    study.ice("2016-05-01", 95)
    study.write("besetting_events.csv", "time,lat,lon,category\n" + "2016-05-01,75,70,B\n" * 20)
    study.settings("[besetting]\nmodel_checks = false")
    study.compute()
    assert study.table("besetting_diagnostics")["engine"][-1] == "cmdstan"
    rate = study.table("besetting_rates").filter(category="B", concentration_class=9)
    assert rate["mean"].item() == pytest.approx(200, rel=0.03)
