"""The demo's report in a real browser, and its workbook, against the tables of the release."""

import json
import re
import shutil

import openpyxl
import plotly.graph_objects as go
import polars as pl
import pytest

from searisk.assets.machinery.catalog import STAGES
from searisk.assets.release.stages import Release
from searisk.report.changes import changes_since
from searisk.report.contents import Contents
from searisk.report.outline import SECTIONS, outline
from searisk.report.workbook import SUMMARY_TABLES
from searisk.warehouse.releases.versions import read_descriptor
from searisk.warehouse.results import open_release
from searisk.warehouse.tables.registry import table
from searisk.warehouse.warnings import WEIGHTS, warning_ranking
from support import CHECKOUT, StudyFolder

THREE_DIGITS = 5.01e-3
SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
LINK, RICH = '<a href="x"><b>bold</b></a>', "<r><t>&</r>"


@pytest.fixture(scope="module")
def page(demo, open_report):
    return open_report(demo.latest())


def figure(page, title):
    return page.locator("figure").filter(has=page.locator("h3 > span:first-child").get_by_text(title, exact=True)).first


def numbers(text):
    return [float(one.replace(",", "")) for one in re.findall(r"(?<![\w.])\d[\d,]*(?:\.\d+)?", text)]


def says(text, *values):
    return all(any(one == pytest.approx(value, rel=THREE_DIGITS) for one in numbers(text)) for value in values)


def says_roughly(text, *values):
    """To the one or two digits that a finding has."""
    return all(
        any(one in (float(f"{value:.1g}"), float(f"{value:.2g}"), round(value)) for one in numbers(text))
        for value in values
    )


def drawn(page, title):
    """The traces as Plotly holds them."""
    return figure(page, title).locator(".plot").evaluate("plot => plot.data")


def test_every_view_of_every_chart_draws_with_no_error_and_no_request(page):
    for choice in page.locator("select.views").all():
        for index in (choice.locator("option").count() - 1, 0):
            choice.select_option(index=index)
    for chart in page.locator("figure.chart").all():
        assert chart.locator(".trace").count(), chart.locator("h3").inner_text()
        for view in json.loads(chart.locator("script").text_content()):
            go.Figure(view)  # It refuses what Plotly.js would silently ignore.
    assert [section.name for section in SECTIONS if not page.locator(f"#{section.name} figure").count()] == []
    assert (page.faults, page.fetched) == ([], [])


def test_every_figure_links_to_its_table_and_is_marked(page, demo):
    for one in page.locator("figure").all():
        links = one.locator("figcaption a").evaluate_all("links => links.map((one) => one.getAttribute('href'))")
        assert links and all((demo.latest() / link).is_file() for link in links)
        assert "synthetic data" in one.locator("h3, .tools").first.inner_text()
    assert "reconstructed" in figure(page, "Which distance to keep").locator("h3").inner_text()
    assert "reconstructed" not in figure(page, "By group of ships").locator("h3").inner_text()


def test_every_note_of_the_release_is_shown(page, demo):
    assert sorted(name for section in SECTIONS for name in section.subjects) == sorted(
        {stage.subject for stage in (*STAGES, Release)}
    )
    for level, message in demo.table("notes").select("level", "message").rows():
        text = page.text_content("#warnings" if level == "warning" else "#evidence")
        assert message.replace("`", "") in text, message


def test_warnings_come_by_weight_and_the_minor_ones_are_folded(page):
    weights = page.locator("#warnings .note").evaluate_all("notes => notes.map((one) => one.classList[1])")
    assert list(dict.fromkeys(weights)) == ["severe", "major", "minor"] and weights == sorted(
        weights, key=WEIGHTS.index
    )
    assert page.locator("#warnings .note:visible").count() == len(weights) - weights.count("minor")


def test_every_warning_in_the_code_has_its_rank():
    source = "".join(path.read_text() for path in CHECKOUT.glob("assets/**/*.py"))
    codes = set(re.findall(r'(?:warning|else info\))\(\s*"(\w+)"', source))
    codes |= {name for stage in STAGES for name, check in stage.checks.items() if not check.blocking}
    assert len(codes) > 50 and codes <= warning_ranking().keys()


def test_the_first_screen_has_the_key_figures_with_their_grades(demo, open_report):
    page = open_report(demo.latest(), width=1280)
    assert page.locator("#map").bounding_box()["y"] < 700
    cards = page.locator("#overview .card").all_inner_texts()
    assert [re.search("Trust: (\\w+)", one)[1] for one in cards] == ["rough", "weak", "weak", "fair", "weak"]


def test_the_findings_are_the_tables_figures(page, demo):
    def finding(section):
        return page.inner_text(f"#{section} .findings")

    total = demo.table("collision_totals").filter(ship_group="all")
    ends = total.select("frequency_per_year", "wide_q025", "wide_q975").row(0)
    assert says_roughly(finding("collisions"), *(1 / one for one in ends))
    lives = demo.table("ropax_lives_lost").filter(location="all").row(0, named=True)
    assert says_roughly(finding("ropax"), lives["lives_per_year"], lives["q975"], 1 / lives["fatal_accidents_per_year"])
    beset = demo.table("besetting_probability").filter(area="Kara", concentration_class=9, distance_nm=3000)
    assert says_roughly(
        finding("besetting"), *(100 * beset["mean"]), *(100 * beset.filter(pl.col("q975") < 0.99)["q975"])
    )
    assert says_roughly(finding("routes"), 100 * demo.table("route_risk")["mean"].max())
    polaris = demo.table("polaris_exposure")
    assert says(
        finding("polaris"), 100 * polaris.filter(outcome="special")["distance_nm"].sum() / polaris["in_ice_nm"].sum()
    )
    assert says(finding("ice"), demo.table("distance_by_category")["in_ice_nm"].sum())
    assert says(finding("escorts"), demo.table("escort_episodes")["risk_level"].max())
    assert says(finding("pilotage"), 100 * demo.table("pilotage_risk").filter(layer="loss")["probability"].max())
    assert says(finding("coverage"), demo.table("ice_exposure")["distance_nm"].sum())


def altered(demo, **changes):
    """The demo's release, with a function applied to each table that is named."""
    tables = open_release(demo.root)
    tables |= {name: change(tables[name]) for name, change in changes.items()}
    return Contents(tables, read_descriptor(demo.latest()))


def findings_of(contents):
    return " ".join(finding.text for part in outline(contents) for finding in part.findings)


def test_an_extrapolation_and_a_doubtful_verdict_are_called_so(demo):
    assert "extrapolated" not in findings_of(altered(demo))
    unseen = altered(demo, besetting_probability=lambda rows: rows.with_columns(observed_distance_nm=0.0))
    assert findings_of(unseen).count("extrapolated") == 3
    assert re.search(r"above the acceptance line [^.]* deaths, but that depends", findings_of(altered(demo)))
    safe = altered(demo, ropax_acceptance=lambda rows: rows.with_columns(above=False, band_straddles=False))
    assert "below the acceptance line “an example line”." in findings_of(safe)
    assert [row[1:3] for row in changes_since(demo.latest(), safe, outline(safe)).figures] == [
        ("above, in doubt", "below")
    ]


def test_candidates_alone_do_not_assess_besetting(demo):
    parts = outline(altered(demo, besetting_probability=pl.DataFrame.clear))
    assert [part.section.name for part in parts if not part.is_assessed] == ["besetting"]


def test_charts_and_listings_hold_the_tables_figures(page, demo):
    curve = demo.table("ropax_fn_curve").filter(pl.col("frequency_per_year") > 0)
    line, *_ = drawn(page, "How often so many die")
    assert (line["x"], line["y"]) == (curve["fatalities"].to_list(), curve["frequency_per_year"].to_list())

    legs = demo.table("collision_legs")
    counted = demo.table("leg_counting").filter(leg=legs["leg"][0])["passages"].item()
    lateral = drawn(page, "Where ships sail across a leg")
    assert sum(sum(trace["y"]) for trace in lateral if trace["type"] == "bar") == counted

    rows = [row.locator("td").all_inner_texts() for row in figure(page, "By place").locator("tbody tr").all()]
    places = demo.table("ropax_lives_lost").filter(pl.col("location") != "all").sort("lives_per_year", descending=True)
    expected = places["struck_per_year", "fatal_accidents_per_year", "lives_per_year"].head(5)
    for shown, values in zip(rows, expected.rows(), strict=True):
        assert list(map(float, shown[1:])) == pytest.approx(values, rel=THREE_DIGITS)
    assert rows[0][0].startswith("The junction where “ferry” meets “main”")


def test_nothing_is_cut_off_on_a_phone_or_on_paper(demo, open_report):
    page = open_report(demo.latest(), width=375)
    overflowing = """() => [...document.querySelectorAll("html, .frame")]
        .filter((one) => one.scrollWidth > one.clientWidth + 1).map((one) => one.outerHTML.slice(0, 200))"""
    assert page.evaluate(overflowing) == []
    page.set_viewport_size({"width": 1400, "height": 900})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(overflowing) == []
    assert page.evaluate("document.body.clientWidth") <= 186 / 25.4 * 96  # A4 less its margins.


def test_the_workbook_has_the_tables_with_their_units_and_a_dictionary(demo):
    book, tables = openpyxl.load_workbook(demo.latest() / "results.xlsx"), open_release(demo.root)
    assert book.sheetnames == ["Read me", *SUMMARY_TABLES, "Dictionary"]
    for name in SUMMARY_TABLES:
        header, units, *rows = book[name].values
        assert list(header) == tables[name].columns
        assert list(units[:-1]) == [column.unit or None for column in table(name).columns]
        for row, expected in zip(rows, tables[name].cast({pl.Date: pl.Datetime}).rows(), strict=True):
            assert row == tuple(pytest.approx(one, rel=1e-14) if type(one) is float else one for one in expected)
    described = {row[:2] for row in list(book["Dictionary"].values)[1:]}
    assert described == {(name, column) for name, rows in tables.items() for column in rows.columns}
    assert "SYNTHETIC" in book["Read me"]["B3"].value


def test_hostile_names_stay_text_in_the_report_and_the_workbook(demo, tmp_path, open_report):
    study = StudyFolder(shutil.copytree(demo.root, tmp_path / "study"))
    episodes = study.table("escort_episodes").sort("risk_level", descending=True)
    ships = [
        *episodes.select("ship_mmsi", "icebreaker_mmsi").row(0),
        *episodes["ship_mmsi"].unique(maintain_order=True)[1:3],
    ]
    study.write("vessels/z.csv", pl.DataFrame({"mmsi": ships, "name": [SCRIPT, FORMULA, LINK, RICH]}).write_csv())
    routes = study.path("routes.geojson")
    routes.write_text(routes.read_text().replace("Kara Gate to Dikson", "<b>x</b></script>"))
    study.publish()

    page = open_report(study.latest())
    assert f"{SCRIPT} behind {FORMULA}" in page.inner_text("#escorts .findings")
    assert {SCRIPT, FORMULA, LINK, RICH} <= set(page.locator("#escorts td").all_inner_texts())
    assert "<b>x</b></script>" in page.inner_text("#routes") and "<b>x</b></script>" in page.text_content("#map")
    assert (page.locator("a[href=x]").count(), page.faults, page.fetched) == (0, [], [])

    book = openpyxl.load_workbook(study.latest() / "results.xlsx")
    assert {SCRIPT, FORMULA, LINK, RICH} <= {value for row in book["escort_episodes"].values for value in row}
    assert [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"] == []
