from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest

from searisk.models.collision.frequency import pair_frequencies
from searisk.models.collision.iwrap_import import read_iwrap
from searisk.models.collision.rules import Rules
from searisk.simulate import gulf_of_finland
from searisk.simulate.streams import Stream, sail_streams
from support import StudyFolder, place, real_data, searisk

NOTES = {"head_on": 2.04e-9, "overtaking": 1.53e-4, "crossing": 1.31e-6, "merging": 1.31e-6, "bend": 2.60e-4}


def by_type(study):
    return dict(study.query("SELECT collision_type, sum(frequency_per_year) FROM collision_frequency GROUP BY ALL"))


def through_iwrap(study, tmp_path):
    again = StudyFolder(tmp_path / "again")
    again.settings("[ropax]\nenabled = false")
    for arguments in (("export", study.root, "--out", tmp_path / "p.xml"), ("import", tmp_path / "p.xml", again.root)):
        result = searisk("network", *arguments)
        assert result.returncode == 0, result.stderr
    assert ("grounding_totals" in again.results()) == (
        study.path("iwrap.xml").exists() or study.path("depths").exists()
    )
    ours, theirs = (
        dict(one.query("SELECT (location, collision_type), frequency_per_year FROM collision_frequency"))
        for one in (study, again)
    )
    assert theirs == pytest.approx(ours, rel=1e-6, abs=0)
    if "grounding_totals" in again.results():
        ours, theirs = (one.table("grounding_totals")["frequency_per_year"].to_list() for one in (study, again))
        assert theirs == pytest.approx(ours, rel=1e-3)
    return ElementTree.parse(tmp_path / "p.xml").getroot()


@pytest.mark.slow
def test_halsafjord_is_computed_without_ais_and_survives_export_and_import(study, tmp_path):
    assert searisk("network", "import", real_data("networks/halsafjord-iwrap.xml"), study.root).returncode == 0
    assert "not applied" not in study.notes()
    assert study.table("grounding_totals").filter(ship_group="all")["frequency_per_year"].min() > 0
    assert by_type(study) == pytest.approx(NOTES, rel=0.05)
    assert study.value("SELECT count(*) FROM leg_traffic WHERE passages IS NULL") > 28
    written, sample = (
        through_iwrap(study, tmp_path),
        ElementTree.parse(real_data("networks/halsafjord-iwrap.xml")).getroot(),
    )
    assert [child.tag for child in written] == [child.tag for child in sample]
    for element in written.iter():
        assert element.attrib.keys() - {"searisk_length_m"} <= next(sample.iter(element.tag)).attrib.keys()
    study.settings("[collision]\ncausation_factors = { bend = 0.65e-4 }")
    study.publish()
    assert by_type(study) == pytest.approx(NOTES | {"bend": 1.3e-4}, rel=0.05)


@pytest.mark.slow
def test_counted_traffic_survives_too_and_its_lanes_are_not_mirrored(study, tmp_path):
    bend = [place(-8, 0), place(0, 0), place(7, 4)]
    streams = [
        Stream(bend, 25, gulf_of_finland.CARGO, offset_m=700),
        Stream(bend[::-1], 12, gulf_of_finland.FERRIES, offset_m=-500),
        *Stream([place(-4, -5), place(-4, 5)], 6, gulf_of_finland.TANKERS, offset_m=100).both_ways(),
    ]
    study.ais(
        "a.csv", sail_streams(streams, date(2017, 6, 1), 3, np.random.default_rng(1), first_mmsi=200_000_000).reports
    )
    study.lines(main=bend, cross=[place(-4, -5), place(-4, 5)])
    study.settings(
        "network.rules = 'paper'\n"
        "[collision]\npassenger_reduction = true\nmissed_bend_probability = 0.5\n[ropax]\nenabled = false"
    )
    root = through_iwrap(study, tmp_path)
    leg = root.find("legs/leg[@name='main.3']")
    for way, offset_m in (("first_to_last", 700), ("last_to_first", -500)):
        items = root.findall(f".//*[@guid='{leg.get(f'man_aspects_{way}_guid')}']/mixed_dist/mixed_dist_item")
        means = [
            float(one.get("param_0"))
            if one.get("type") == "Normal"
            else (float(one.get("param_0")) + float(one.get("param_1"))) / 2
            for one in items
        ]
        assert np.average(means, weights=[float(one.get("weight")) for one in items]) == pytest.approx(
            offset_m, abs=200
        )
    assert searisk("network", "import", tmp_path / "p.xml", study.root).returncode == 2


def changed(old, new):
    text = real_data("networks/halsafjord-iwrap.xml").read_text()
    assert old in text
    return text.replace(old, new).encode()


def test_adjustment_and_reduction_factors_apply():
    def bends(content):
        project = read_iwrap(content)
        return (
            pair_frequencies(project.model, Rules(project.causation))
            .filter(collision_type="bend")["frequency_per_year"]
            .sum()
        )

    usual = bends(changed("<legs>", "<legs>"))
    assert bends(changed('trafficAdjustmentFactor="1"', 'trafficAdjustmentFactor="3"')) == pytest.approx(9 * usual)
    assert bends(changed('bend_causation_rf = "1"', 'bend_causation_rf = "4"')) == pytest.approx(usual / 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<riskmodel ", '<!DOCTYPE riskmodel [<!ENTITY a "b">]><riskmodel ', "entities"),
        ("</riskmodel>", "", "not valid XML"),
        ('type = "Normal"', 'type = "Lognormal"', "of type Lognormal"),
        ('seasons="0"', 'seasons="2"', "seasons"),
        ('first_waypoint_guid = "{4d2d', 'first_waypoint_guid = "{0d2d', "of leg `LEG_17` leads nowhere"),
        ('freq = "150"', 'freq = "many"', "freq of <category> `25-50`"),
    ],
)
def test_a_project_that_we_cannot_compute_is_refused_with_the_cause(old, new, message):
    with pytest.raises(ValueError, match=message):
        read_iwrap(changed(old, new))
