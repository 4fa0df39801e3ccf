"""The commands and examples of the README and the manual, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

from searisk.simulate.streams import Kind, Stream, sail_streams
from searisk.warehouse.settings.study import Settings
from support import CHECKOUT, StudyFolder, place

# The README comes first, since later pages go on with its study.
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in CHECKOUT.glob("docs/*.md"))]
# These set up or serve. `.ci/run` runs make, and `test_workers.py` a Dask cluster.
NOT_RUN_HERE = ("make ", "dask ", "source ")


def examples(language):
    texts = {page: (CHECKOUT / page).read_text() for page in PAGES}
    found = {
        page: re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE) for page, text in texts.items()
    }
    return {page: blocks for page, blocks in found.items() if blocks}


@pytest.fixture(scope="module")
def desk(tmp_path_factory, demo):
    """A folder with the demo, and with the files that the manual takes its reader to have."""
    folder = tmp_path_factory.mktemp("desk")
    shutil.copytree(demo.root, folder / "demo")
    lane = Stream([place(-12, 0), place(12, 0)], 60, (Kind("tanker", 80, (150, 200), (11, 14)),), 400, 200)
    traffic = sail_streams(lane.both_ways(), date(2024, 6, 24), 3, np.random.default_rng(1), first_mmsi=1, every_s=300)
    (folder / "ais").mkdir()
    traffic.reports.write_csv(folder / "ais/2024-06.csv")
    routes = StudyFolder(folder / "routes")
    routes.lines("route.geojson", mine=[(74, 70), (75, 75)])
    routes.path("route.geojson").rename(folder / "my-route.geojson")
    (folder / "fire.toml").write_text(examples("toml")["docs/bayesian-networks.md"][0])
    return folder


def run(command, desk):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, cwd=desk, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", examples("sh"))
def test_the_commands_work(desk, page):
    lines = [line for block in examples("sh")[page] for line in block.splitlines()]
    run(["bash", "-ec", "\n".join(line for line in lines if not line.startswith(NOT_RUN_HERE))], desk)
    if page == "docs/worked-study.md":
        study, text = StudyFolder(desk / "wind-farm"), (CHECKOUT / page).read_text()
        rows = study.table("scenario_results").filter(figure="allisions").tail(2)
        stated = [int(one.replace(",", "")) for one in re.findall(r"about once in ([\d,]+) years", text)]
        assert (1 / rows["frequency_per_year"]).to_list() == pytest.approx(stated, rel=0.1)
        for figure in ("Collisions", "Allisions"):
            [cells] = re.findall(rf"^\| {figure} \|(.*)\|$", text, re.MULTILINE)
            cases = study.table("scenario_cases").filter(figure=figure.lower())["frequency_per_year"]
            assert cases.to_list() == pytest.approx(list(map(float, cells.split("|"))), rel=0.1)
    if page == "docs/worked-winter.md":
        row = StudyFolder(desk / "winter").table("route_openings").filter(route="Quark to Kemi", ice_class="IA")
        stated = re.findall(r"\d+ (?:May|December)", (CHECKOUT / page).read_text())
        for text, found in zip(stated, row.select("^(opens|closes)_(earliest|latest)$").row(0), strict=True):
            # Another machine's draws can move a date by a week.
            assert abs(datetime.strptime(text, "%d %B") - datetime.strptime(found, "%m-%d")).days <= 7


def test_the_manual_needs_nothing_beside_the_checkout():
    assert not any("../shared" in (CHECKOUT / page).read_text() for page in PAGES)


@pytest.mark.parametrize("page", examples("python"))
def test_the_python_examples_work(desk, page):
    program = "\n".join(f"exec({block!r}, {{}})" for block in examples("python")[page])
    run([sys.executable, "-c", program], desk)


def test_the_make_targets_exist():
    named = set(
        re.findall(r"(?:^|`)make ([a-z-]+)", "".join((CHECKOUT / page).read_text() for page in PAGES), re.MULTILINE)
    )
    assert (
        {"demo", "test"} <= named <= set(re.findall("^([a-z-]+):", (CHECKOUT / "Makefile").read_text(), re.MULTILINE))
    )


@pytest.mark.parametrize("page", sorted(examples("toml").keys() - {"docs/bayesian-networks.md"}))
def test_the_settings_are_valid(page):
    for block in examples("toml")[page]:
        assert Settings.model_validate(tomllib.loads(block)) != Settings()
