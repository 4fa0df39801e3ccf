import numpy as np
import pytest

from searisk.warehouse.errors import UsageError
from searisk.warehouse.ice_field import NSIDC_NORTH
from support import track

HEADER = "time,lat,lon,mmsi,category\n"
EVENTS = "".join(f"2016-05-01 {hour:02d}:00,75,70,1,\n" for hour in range(20))


@pytest.fixture
def kara(study):
    """Ship 1 (B) sails 100 NM of the Kara Sea in each of two years; 2 (B) is in the Baltic, and 3 has no class."""
    study.ais(
        "a.csv",
        *(track(1, f"{year}-05-01T01:00", 75, 70, hours=10) for year in (2016, 2017)),
        track(2, "2016-05-01T01:00", 62, 19, hours=3),
        track(3, "2016-05-01T01:00", 75, 72, hours=2),
    )
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n2,IA\n")
    study.ice("2016-05-01", 95)
    study.ice("2017-05-01", 95)
    return study


@pytest.mark.slow
def test_events_are_set_against_only_the_miles_that_their_log_covers(kara):
    others = {
        "duplicate": "2016-05-01 00:00,75,70,1,",
        "used": "2016-05-01 22:00,75,70,,b",
        "outside_log_areas": "2016-05-01 12:00,62,19,2,",
        "outside_ais_period": "2016-09-01 12:00,75,70,1,",
        "unknown_category": "2016-05-01 12:00,75,72,3,",
        "no_exposure": "2016-05-01 12:00,76,125,1,",
        "unreadable": "2016-05-01 12:00,north,70,1,",
    }
    kara.write("besetting_events.csv", HEADER + EVENTS + "\n".join(others.values()))
    areas = '[besetting]\nlog_areas = ["Kara", "Laptev"]\n'
    kara.settings(areas)
    kara.compute("besetting_checks")
    assert kara.query("SELECT status FROM besetting_events WHERE line > 21") == [(status,) for status in others]
    assert kara.query(
        "SELECT category, area, concentration_class, round(distance_nm), events FROM besetting_observations"
    ) == [("B", "Kara", 9, 100, 21)]
    assert dict(kara.query("SELECT status, round(distance_nm) FROM besetting_coverage")) == {
        "used": 100, "outside_log_period": 100, "outside_log_areas": 30, "unknown_category": 20,
    }  # fmt: skip
    # With a vague prior, the rate's posterior is close to Gamma(21, 100).
    cell = "category = 'B' AND concentration_class = 9 AND distance_nm = 1"
    kara.settings(areas + "model_checks = false\ndistances_nm = [1]")
    kara.compute("besetting_checks")
    assert kara.value(f"SELECT mean FROM besetting_probability WHERE {cell}") == pytest.approx(
        1 - (100 / 101) ** 21, rel=0.02
    )
    assert "2016-01-01 to 2016-12-31" in kara.notes()
    assert "No miles were seen for category A, C" in kara.notes()


@pytest.mark.slow
def test_the_logs_period_and_areas_are_settings(kara):
    kara.write("besetting_events.csv", HEADER + EVENTS)
    kara.settings('[besetting]\nmodel_checks = false\nlog_end = 2017-12-31\nlog_areas = ["Kara", "other"]')
    kara.compute("besetting_checks")
    assert kara.value("SELECT sum(distance_nm) FROM besetting_observations") == pytest.approx(230, rel=1e-4)
    kara.settings('[besetting]\nlog_areas = ["Karra"]')
    with pytest.raises(UsageError, match="Karra"):
        kara.compute("besetting_checks")


@pytest.mark.slow
def test_an_event_may_take_the_highest_neighbouring_concentration(kara):
    values = np.full(448 * 304, 240, np.uint8)
    values[NSIDC_NORTH.cells(np.array([75.0]), np.array([70.0]))] = 100
    kara.ice("2016-05-01", values.reshape(448, 304))
    kara.write("besetting_events.csv", HEADER + EVENTS)
    for rule, percent in (("cell", 40), ("neighbours", 96)):
        kara.settings(f'[besetting]\nmodel_checks = false\nevent_concentration = "{rule}"')
        kara.compute("besetting_checks")
        assert kara.query("SELECT DISTINCT concentration_percent FROM besetting_events") == [(percent,)]


@pytest.mark.parametrize(
    ("rows", "reason"), [("", "log is empty"), ("2016-05-01,75,72,3,", "None of the logged events")]
)
@pytest.mark.slow
def test_a_log_that_gives_nothing_to_fit_is_skipped_and_not_read_as_no_risk(kara, rows, reason):
    kara.write("besetting_events.csv", HEADER + rows)
    kara.publish()
    assert reason in kara.notes()
    assert not (kara.latest() / "besetting_probability.csv").exists()


@pytest.mark.slow
def test_a_fit_that_fails_its_checks_is_never_published(kara):
    kara.write("besetting_events.csv", HEADER + EVENTS)
    kara.settings("[besetting]\ndraws = 10")
    kara.may_fail = True
    for _ in range(2):
        kara.publish()
        assert "effective sample size" in kara.notes()
    assert kara.releases() == ["v0001"] and not list(kara.latest().glob("besetting_p*"))
