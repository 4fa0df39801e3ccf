"""Whole commands beside their references: `python benchmarks/pipeline.py FOLDER [CASE ...]`, on Linux.

The folder keeps the made-up inputs between runs, and needs about 10 GB.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from fleet import Fleet, write_ice, write_network

from searisk.simulate.demo import write_demo
from searisk.warehouse.results import open_release
from searisk.warehouse.study import create_study

SEARISK = Path(sys.executable).with_name("searisk")
ROWS_PER_DAY, THREE_YEARS_DAYS = 5_000_000, 1096
NATIONAL = Fleet(ships=2000, reports_per_day=2500)
BARE_COPY = "import duckdb, sys; duckdb.execute('COPY (FROM read_csv($1)) TO $2', [sys.argv[1], sys.argv[2]])"
# A small process starts each command, which would otherwise inherit this one's peak memory.
PEAK_KB = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(code)
"""
MOVINGPANDAS = """
import datetime, sys, time, pandas, movingpandas
rows = pandas.read_csv(sys.argv[1], parse_dates=["time"])
start = time.perf_counter()
tracks = movingpandas.TrajectoryCollection(rows, "mmsi", t="time", x="lon", y="lat", crs="EPSG:4326")
movingpandas.ObservationGapSplitter(tracks).split(gap=datetime.timedelta(hours=6)).add_distance()
print(len(rows) / (time.perf_counter() - start))
"""


class Cost(NamedTuple):
    seconds: float
    peak_gb: float


def measured(label: str, *command: object) -> Cost:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", PEAK_KB, *map(os.fspath, command)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{label} failed:\n{done.stdout}{done.stderr}")
    cost = Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e9)
    print(f"{label}: {cost.seconds:.2f} s, {cost.peak_gb:.2f} GB", flush=True)
    return cost


def national_study(folder: Path, days: int, *, danish: bool = False) -> Path:
    """With its inputs, and without the results of an earlier run."""
    if not folder.exists():
        create_study(folder)
        for number in range(days):
            if danish:
                NATIONAL.write_danish(folder / f"inputs/ais/{number}.csv", number)
            else:
                NATIONAL.write_plain(folder / f"inputs/ais/{number}.csv", range(number, number + 1))
        write_ice(folder / "inputs", range(days))
    # The lanes lie in ice, and by default such days give no collision frequency.
    (folder / "searisk.toml").write_text("[network]\nmax_ice_share = 1\n")
    NATIONAL.write_register(folder / "inputs", icebreakers=False)
    (folder / "inputs/network.geojson").unlink(missing_ok=True)
    for name in ("store", "releases"):
        shutil.rmtree(folder / name, ignore_errors=True)
    return folder


def beside_bare_copy(label: str, study: Path) -> Cost:
    files, copy = study / "inputs/ais/*.csv", study / "copy.parquet"
    bare = measured(f"{label}, bare copy", sys.executable, "-c", BARE_COPY, files, copy)
    copy.unlink()
    ours = measured(f"{label}, run", SEARISK, "run", study)
    print(f"  {ours.seconds / bare.seconds:.1f} times the bare copy")
    return ours


def national(folder: Path) -> None:
    one_day = beside_bare_copy("5 million rows", national_study(folder / "one-day", 1))
    ten_days = beside_bare_copy("50 million rows", study := national_study(folder / "ten-days", 10))
    print(f"  {ten_days.seconds / one_day.seconds:.1f} times one day")

    Fleet(ships=40, reports_per_day=2500).write_plain(folder / "sample.csv", range(1))
    theirs = float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", MOVINGPANDAS, folder / "sample.csv"]))
    ours = 10 * ROWS_PER_DAY / ten_days.seconds
    print(f"Rows per second: MovingPandas {theirs:,.0f}, searisk {ours:,.0f}, {ours / theirs:.0f} times as many")

    NATIONAL.write_register(study / "inputs", icebreakers=True)
    write_network(study / "inputs")
    added = measured("70 legs and escorts added to the ten days", SEARISK, "run", study)
    print(f"  {added.seconds / ten_days.seconds:.0%} more")
    results = open_release(study)
    collisions, escorts = results["collision_totals"]["frequency_per_year"][0], len(results["escort_episodes"])
    print(f"  {collisions:.3g} collisions a year and {escorts} escorts")


def danish(folder: Path) -> None:
    beside_bare_copy("6.5 million Danish rows", national_study(folder / "danish", 1, danish=True))


def three_years(folder: Path) -> None:
    """The demo, which has every stage, and a small fleet's three years in one file."""
    study, fleet = folder / "three-years", Fleet(ships=100, reports_per_day=96)
    if not study.exists():
        write_demo(study)
        fleet.write_plain(study / "inputs/ais/fleet.csv", range(-THREE_YEARS_DAYS, 0))
        fleet.write_register(study / "inputs", icebreakers=False)
        write_ice(study / "inputs", range(-THREE_YEARS_DAYS, 0))
        measured("Three years in one file, first run", SEARISK, "run", study)


def one_more_day(folder: Path) -> None:
    three_years(folder)
    study = folder / "three-years"
    number = len(list(study.glob("inputs/ais/later-*.csv")))
    Fleet(ships=100, reports_per_day=96).write_plain(
        study / f"inputs/ais/later-{number}.csv", range(number, number + 1)
    )
    write_ice(study / "inputs", range(number, number + 1))
    measured("One more day", SEARISK, "run", study)
    measured("Nothing new in three years", SEARISK, "run", study)


def demo(folder: Path) -> None:
    shutil.rmtree(folder / "demo", ignore_errors=True)
    measured("Demo", SEARISK, "demo", folder / "demo")
    measured("Nothing new in the demo", SEARISK, "run", folder / "demo")
    measured("--help", SEARISK, "--help")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (national, danish, three_years, one_more_day, demo)}
    (work := Path(sys.argv[1])).mkdir(exist_ok=True)
    for name in sys.argv[2:] or cases:
        cases[name](work)
