"""The brief in a real browser: each of its figures again in its section and its table, and the ways round the page."""

import json
import re
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from searisk.simulate.streams import Kind, Stream, sail_streams
from support import StudyFolder, real_data, track

pytestmark = pytest.mark.slow
TITLES = {"collisions": "Collisions", "groundings": "Groundings", "allisions": "Strikes on structures"}


@pytest.fixture(scope="module")
def page(demo, open_report):
    return open_report(demo.latest())


def numbers(text):
    return [float(one.replace(",", "")) for one in re.findall(r"(?<![\w.])[+-]?\d[\d,]*(?:\.\d+)?", text)]


def is_rounded_from(text, value, low=None, high=None):
    """Whether words such as `once in 3 years (1.4 to 6)` are these figures, to the digits shown."""
    values = [one for one in (value, low, high) if one is not None]
    if "once in" in text:
        values = [1 / one for one in (value, high, low) if one is not None]
    elif "%" in text:
        values = [100 * one for one in values]
    shown = numbers(text.replace("once a year", "1"))
    return len(shown) == len(values) and all(
        one in [float(f"{exact:.{digits}g}") for digits in (1, 2, 3)] for one, exact in zip(shown, values, strict=True)
    )


def listing(page, within, title):
    figure = page.locator(f"{within} figure").filter(has=page.get_by_text(title, exact=True))
    return [row.locator("td").all_inner_texts() for row in figure.locator("tbody tr").all()]


def assert_agrees_with_itself(page, study):
    rows, cards = study.table("key_figures"), page.locator("#overview .card")
    assert cards.count() == rows["figure"].n_unique() > 0
    for row in rows.to_dicts():
        card = page.locator(f"#overview .card[data-figure={row['figure']}]")
        key = page.locator(f"#evidence .key[data-figure={row['figure']}][data-model={row['model']}]")
        section, text = key.evaluate("key => key.parentElement.id"), key.locator(".figure b").inner_text()
        assert key.evaluate("key => key.previousElementSibling.matches('h2, .key')")
        if row["value"] is None:
            assert text == "Withheld" == card.locator(".figure b").inner_text()
            assert row["reason"] in card.inner_text()
            continue
        assert card.locator(f".figure[data-section={section}] b").inner_text() == text
        assert is_rounded_from(text, row["value"], row["low"], row["high"]), (text, row)
        assert f"Trust: {row['trust']}." in key.inner_text()
        assert key.locator("li").count() == len((row["warnings"] or "").split())
        if row["lead"]:
            assert card.locator(".trust").inner_text() == key.locator(".trust").inner_text()
            assert card.locator(".tally").all_inner_texts() == key.locator("summary").all_inner_texts()
        if row["figure"] == "collisions":
            # The section may say the figure again, but never with another interval.
            totals = [cells[1] for cells in listing(page, f"#{section}", "By type of collision") if cells[0] == "All"]
            totals += [cells[1] for cells in listing(page, f"#{section}", "By group of ships") if cells[0] == "All"]
            assert totals == [text] and text in page.inner_text(f"#{section} .findings")

    places, shown = study.table("worst_places"), listing(page, "#brief", "The worst places")
    in_sections = listing(page, "#evidence", "The worst places")
    for cells, row in zip(shown, places.head(5).to_dicts(), strict=True):
        assert cells in in_sections
        assert cells[:2] == [f"No. {row['rank']}: {row['place']}", TITLES[row["figure"]]]
        assert is_rounded_from(cells[2], row["frequency_per_year"])
        assert numbers(cells[3]) == [max(round(100 * row["frequency_share"]), 1)]
    named = re.findall(r"The worst place is (.*?), with ", page.inner_text("#evidence"))
    assert sorted(named) == sorted(places.unique("figure", keep="first")["place"])
    assert (page.faults, page.fetched) == ([], [])


def test_the_demos_figures_are_those_of_its_sections_and_tables(page, demo):
    assert_agrees_with_itself(page, demo)
    assert re.fullmatch(r"\d warnings, 1 severe", page.inner_text(".card[data-figure=groundings] .tally"))
    spot, first = (demo.table(name).row(0, named=True) for name in ("track_collision_hot_spots", "worst_places"))
    assert all(first[name] == spot[name] for name in ("lat", "lon", "frequency_per_year"))
    assert re.fullmatch("where “ferry” meets “main”, 2\\d NM S of Helsinki", first["place"])


def test_the_scenarios_and_the_ice_are_those_of_their_sections_and_tables(page, demo):
    results = demo.table("scenario_results").filter(pl.col("scenario") != "baseline")
    changes = [cell for cells in listing(page, "#brief", "What the scenarios would change") for cell in cells[1:]]
    assert changes == [cells[-1] for cells in listing(page, "#scenarios", "Each scenario against the baseline")]
    for text, row in zip(changes, results.to_dicts(), strict=True):
        value, low, high = (round(100 * row[f"relative_{end}"]) for end in ("change", "low", "high"))
        assert numbers(text) == ([value] if low == high else [value, low, high])

    title = "The chance of besetting on one voyage"
    assert "Spring (March to June)" in page.inner_text("#answers") and len(listing(page, "#brief", title)) == 3
    assert all(cells in listing(page, "#routes", title) for cells in listing(page, "#brief", title))
    for route, category, *seasons in listing(page, "#brief", title):
        for season, text in zip(("spring", "summer", "autumn"), seasons, strict=True):
            row = demo.table("route_risk").filter(route=route, category=category, season=season)
            assert is_rounded_from(text, *row["mean", "q025", "q975"].row(0)), text


def test_the_brief_prints_on_two_pages(page):
    def pages():
        return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))

    for paper in ("A4", "Letter"):
        page.evaluate("() => { window.print = () => {}; }")
        page.click("#print-brief")
        assert pages() == 2, paper
    assert pages() > 10


def test_warnings_speak_the_readers_language_and_link_to_what_they_name(page):
    text = page.text_content("#brief") + page.text_content("#warnings")
    text = text.replace(page.text_content("#map"), "")
    assert not re.search(r"replay|leg model|allision|candidate|\w\.\d \+ ", text)
    page.locator("#warnings a", has_text="ropax.wave_probabilities").click()
    assert "waves" in page.inner_text("dt:target + dd")
    dead = page.evaluate(
        """() => [...document.querySelectorAll("a[href^='#']")].map((link) => link.getAttribute("href").slice(1))
            .filter((id) => !document.getElementById(id))"""
    )
    assert dead == []
    page.click(".card[data-figure=groundings] .tally a")
    assert "Severe. Recorded groundings" in page.inner_text("#groundings ul:target")


def chosen(page):
    """The name in the list of places, and the facts that are shown."""
    facts = page.locator(".facts:visible")
    assert facts.locator("h3").inner_text() == page.locator("#map-place option:checked").text_content()
    return page.input_value("#map-place"), facts.inner_text()


def wait_until(page, condition):
    """Playwright's own wait runs `eval` in the page, which the report's policy forbids."""
    for _ in range(300):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(100)
    pytest.fail(f"never true: {condition}")


def view_box(page):
    return [float(one) for one in page.locator(".sheet:visible svg").get_attribute("viewBox").split()]


def test_a_click_on_a_place_gives_its_accidents_its_ships_and_its_closest_encounters(demo, open_report):
    page = open_report(demo.latest())
    page.get_by_role("button", name="Place 2", exact=True).click()
    assert chosen(page)[0] == "place:2"
    page.get_by_role("button", name="Place 1", exact=True).click()
    worst, facts = demo.table("worst_places").row(0, named=True), chosen(page)[1]
    # At the ferry's crossing, nearly every collision is between a ferry and a merchant ship.
    shares = {name: int(share) for name, share in re.findall(r"(crossing|ferries|merchant ships) (\d+)", facts)}
    assert shares == pytest.approx({"crossing": 97, "ferries": 49, "merchant ships": 51}, abs=4)
    east_nm = (pl.col("lon") - worst["lon"]) * 60 * np.cos(np.radians(worst["lat"]))
    near = (
        demo.table("encounters").drop_nulls("rank").filter(east_nm**2 + (60 * (pl.col("lat") - worst["lat"])) ** 2 < 1)
    )
    assert re.findall(r"\d{4}-\d\d-\d\d \d\d:\d\d", facts) == [
        f"{time:%Y-%m-%d %H:%M}" for time in near.sort("rank")["time"][:3]
    ]

    box = page.locator(".sheet:visible [data-place='leg:ferry.2']").evaluate(
        "leg => leg.getBoundingClientRect().toJSON()"
    )
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    key, facts = chosen(page)
    leg = demo.table("collision_legs").filter(leg="ferry.2")
    assert key == "leg:ferry.2" and is_rounded_from(re.search("once in .*", facts)[0], leg["frequency_per_year"].item())
    assert page.locator(".sheet:visible g[data-layer=Structures] path").count() > 0
    assert page.faults == []


def test_the_map_leaves_the_wheel_alone_and_zooms_when_asked(demo, open_report):
    page = open_report(demo.latest())
    page.locator(".sheet:visible").hover()
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 200)
    wait_until(page, f"scrollY > {before}")
    assert view_box(page) == [0, 0, 1000, 640]

    page.get_by_label("Zoom in").click()
    left, _, width, _ = view_box(page)
    sheet = page.locator(".sheet:visible")
    sheet.hover(position={"x": 200, "y": 60})
    box, pin = sheet.bounding_box(), page.get_by_role("button", name="Place 1", exact=True)
    at = pin.bounding_box()["x"]
    page.mouse.down()
    page.mouse.move(box["x"] + 260, box["y"] + 60, steps=3)
    page.mouse.up()
    assert (width, view_box(page)[0]) == pytest.approx((500, left - 500 * 60 / box["width"]), abs=1)
    assert pin.bounding_box()["x"] == pytest.approx(at + 60, abs=1)
    page.get_by_role("button", name="Reset").click()
    assert view_box(page) == [0, 0, 1000, 640]

    page.click("#routes a[data-show-background^='Ice in summer']")
    assert page.input_value("#map-view") == "The ice"
    assert page.locator(".sheet:visible image:visible").get_attribute("data-background").startswith("Ice in summer")
    page.click("#scenarios a[data-show-layer]")
    assert page.locator(".sheet:visible g[data-layer^=Scenario]").is_visible()


def test_after_back_each_panel_shows_what_its_list_says(demo, open_report, tmp_path):
    page = open_report(demo.latest())
    page.select_option("#map-view", index=1)
    page.select_option("#map-place", "leg:main.2")
    chart = page.locator("#network figure.chart")
    chart.locator("select").select_option(index=2)
    (tmp_path / "other.html").write_text("<p>Another page</p>")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    page.wait_for_selector("body[data-drawn]")
    chosen(page)
    assert page.input_value("#map-view") in page.locator(".sheet:visible").get_attribute("aria-label")
    view = json.loads(chart.locator("script").text_content())[
        chart.locator("select").evaluate("one => one.selectedIndex")
    ]
    assert chart.locator(".plot").evaluate("plot => plot.data[0].y") == view["data"][0]["y"]

    # Some browsers put a choice back by themselves, and say nothing of it but `pageshow`.
    page.evaluate("document.querySelector('#map-place').value = 'place:2'; dispatchEvent(new Event('pageshow'))")
    page.wait_for_selector("[data-facts='place:2']")
    assert chosen(page)[0] == "place:2"


def test_the_keyboard_reaches_the_menu_the_map_and_the_top(demo, open_report):
    page = open_report(demo.latest())
    for key in ("Tab", "Tab", "Tab", "Enter", "Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    wait_until(page, "document.querySelector('#reading').textContent === ': Groundings and strikes'")
    assert page.locator("nav").bounding_box()["y"] == 0 and not page.locator("#menu div").is_visible()
    assert 44 <= page.locator("#groundings h2").bounding_box()["y"] < 150
    page.locator("nav a").first.press("Enter")
    wait_until(page, "scrollY < 10")

    page.focus(".sheet:visible")
    page.keyboard.press("+")
    left = view_box(page)[0]
    page.keyboard.press("ArrowRight")
    assert view_box(page)[::2] == pytest.approx([left + 100, 500])
    for key in ("0", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert (chosen(page)[0], view_box(page)[2]) == ("place:2", 1000)


def test_a_phone_shows_the_grade_at_once_and_the_finger_moves_the_page(demo, open_report):
    page = open_report(demo.latest(), width=375, height=667, has_touch=True, is_mobile=True)
    trust = page.locator("#overview .trust").first
    box = trust.bounding_box()
    assert box["y"] + box["height"] < 667 and "may lie a few times outside its interval" in trust.inner_text()
    page.get_by_role("button", name="Place 2", exact=True).tap()
    assert chosen(page)[0] == "place:2"

    box, before = page.locator(".sheet:visible").bounding_box(), page.evaluate("scrollY")
    finger, (x, y) = page.context.new_cdp_session(page), (box["x"] + 60, box["y"] + box["height"] - 20)
    for step in range(12):
        touch = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y - 15 * step}]}
        finger.send("Input.dispatchTouchEvent", touch)
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    wait_until(page, f"scrollY > {before + 50}")
    assert view_box(page) == [0, 0, 1000, 640]


def test_a_warm_port_with_ais_alone_hears_nothing_of_ice(study, open_report):
    shutil.copy(real_data("ais/noaa-2020-01-01-san-francisco.csv.zst"), study.path("ais"))
    study.publish()
    page = open_report(study.latest())
    assert_agrees_with_itself(page, study)
    assert not re.search(r"(?i)besetting|polaris|icebreaker escorts", page.inner_text("body"))
    lacking = page.inner_text("#lacking")
    assert "Groundings: not assessed. It needs a route network." in lacking and "AIS" not in lacking
    assert study.table("worst_places")["place"].str.contains("San Francisco|Oakland|Alameda").sum() >= 3


def test_a_study_with_ais_is_never_told_that_it_needs_ais(study, open_report):
    study.ais("a.csv", track(1, "2016-08-01T10:00", 30, -40))
    study.settings("[track_collisions]\nenabled = false")
    study.publish()
    assert "Collisions: not assessed. The study has switched" in open_report(study.latest()).inner_text("#lacking")


def sail(study, day, ships_a_day):
    """Ferries and tankers in the North Sea, whose waves the RoPax model does not have."""
    kinds = (Kind("tanker", 80, (150, 200), (11, 14)), Kind("ferry", 60, (170, 200), (18, 22)))
    lane = Stream([(55, 3), (55, 3.5)], ships_a_day, kinds, 300, 200)
    ships = sail_streams(lane.both_ways(), day, 1, np.random.default_rng(1), first_mmsi=day.day * 1000, every_s=120)
    study.write(f"ais/{day}.csv", ships.reports.write_csv())


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("growing") / "study")
    study.lines(fairway=[(55, 3.05), (55, 3.45)])
    for day, ships in ((3, 30), (5, 60), (7, 90)):
        sail(study, date(2024, 6, day), ships)
        study.publish()
    return study


def test_a_later_release_shows_its_trend_and_a_withheld_figure_says_why(growing, open_report):
    page = open_report(growing.latest())
    assert_agrees_with_itself(page, growing)
    assert growing.table("key_figures").filter(figure="lives_lost")["trust"].item() == "withheld"
    history = [
        pl.read_parquet(growing.root / f"releases/v000{number}/key_figures.parquet").filter("lead", figure="collisions")
        for number in (1, 2, 3)
    ]
    first, before, now = (rows["value"].item() for rows in history)
    trend = page.locator(".card[data-figure=collisions] .trend")
    assert trend.inner_text().strip() == f"Up {100 * (now / before - 1):.0f}\u00a0% since v0002."
    heights = [20 - y for y in numbers(trend.locator("polyline").get_attribute("points").replace(",", " "))[1::2]]
    assert heights == pytest.approx([20 * value / now for value in (first, before, now)], abs=0.1)
    [cells, *_] = listing(page, "#periods", "The key figures, release by release")
    for text, rows in zip(cells[1:], history, strict=True):
        assert is_rounded_from(text, *rows["value", "low", "high"].row(0))


def test_a_study_adds_its_text_and_leaves_sections_out(growing, open_report, tmp_path):
    study = StudyFolder(shutil.copytree(growing.root, tmp_path / "study", symlinks=True))
    study.settings('[report]\ntext = "For the <b>board</b>.\\n\\nSecond."\nleave_out = ["ropax", "collisions"]')
    study.publish()
    study.publish()
    assert study.latest().name == "v0004"
    page = open_report(study.latest())
    assert page.locator("#brief .own").all_inner_texts() == ["For the <b>board</b>.", "Second."]
    assert page.locator("#ropax, #collisions, [data-figure=lives_lost], [data-layer=Legs]").count() == 0
    assert page.locator("#overview .figure").count() == 1
    assert "leaves out of this report: Collisions on the network; Lives lost on ferries." in page.inner_text("#lacking")
    assert "Unchanged since v0003" in page.inner_text("#overview") and len(study.table("collision_totals"))
    study.settings("")
    study.publish()
    assert study.latest().name == "v0005"


def test_an_imported_project_has_its_places_and_is_promised_no_interval(study, open_report):
    study.write("iwrap.xml", real_data("networks/halsafjord-iwrap.xml").read_bytes())
    study.publish()
    page = open_report(study.latest())
    assert_agrees_with_itself(page, study)
    assert "interval" not in page.inner_text("#overview") + page.inner_text("#lacking")
    assert study.table("worst_places").filter(figure="allisions")["place"][0].startswith("at BRIDGE")
    assert page.locator("#warnings a[data-place='leg:LEG_7']").count() > 0
