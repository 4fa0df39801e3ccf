"""Whole commands beside their references: `python benchmarks/pipeline.py FOLDER [CASE ...]`, on Linux.

The folder keeps the made-up inputs between runs, and needs about 20 GB. The case `year` takes an hour.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from busy_water import write_days
from fleet import Fleet, write_ice, write_network
from real_day import SOURCE, write_real_day

from searisk.simulate.demo import write_demo
from searisk.warehouse.results import open_release
from searisk.warehouse.study import create_study

SEARISK = Path(sys.executable).with_name("searisk")
EARLIER = "c15bf6c"
ROWS_PER_DAY, THREE_YEARS_DAYS = 5_000_000, 1096
NATIONAL = Fleet(ships=2000, reports_per_day=2500)
NO_ENCOUNTERS = "[encounters]\nenabled = false\n[track_collisions]\nenabled = false\n"
BARE_COPY = "import duckdb, sys; duckdb.execute('COPY (FROM read_csv($1)) TO $2', [sys.argv[1], sys.argv[2]])"
# A small process starts each command, which would otherwise inherit this one's peak memory.
CPU_S_AND_PEAK_KB = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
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
    cpu_s: float
    peak_gb: float


def measured(label: str, *command: object) -> Cost:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", CPU_S_AND_PEAK_KB, *map(os.fspath, command)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{label} failed:\n{done.stdout}{done.stderr}")
    cpu_s, peak_kb = map(float, done.stderr.split()[-2:])
    cost = Cost(time.perf_counter() - start, cpu_s, peak_kb * 1024 / 1e9)
    print(f"{label}: {cost.seconds:.1f} s, {cost.cpu_s:.1f} CPU s, {cost.peak_gb:.2f} GB", flush=True)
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
    (folder / "searisk.toml").write_text(f"[network]\nmax_ice_share = 1\n{NO_ENCOUNTERS}")
    NATIONAL.write_register(folder / "inputs", icebreakers=False)
    (folder / "inputs/network.geojson").unlink(missing_ok=True)
    return without_results(folder)


def real_study(folder: Path, files: int, settings: str = NO_ENCOUNTERS) -> Path:
    if not folder.exists():
        create_study(folder)
        write_real_day(folder / "inputs/ais", files)
    (folder / "searisk.toml").write_text(settings)
    return without_results(folder)


def without_results(study: Path) -> Path:
    for name in ("store", "releases"):
        shutil.rmtree(study / name, ignore_errors=True)
    return study


def beside_bare_copy(label: str, study: Path) -> Cost:
    files, copy = study / "inputs/ais/*.csv", study / "copy.parquet"
    bare = measured(f"{label}, bare copy", sys.executable, "-c", BARE_COPY, files, copy)
    ours = measured(f"{label}, run", SEARISK, "run", study)
    size = disk_bytes(study / "store")
    print(f"  {ours.seconds / bare.seconds:.1f} times the bare copy")
    print(f"  The store has {size / 1e6:,.0f} MB, {size / copy.stat().st_size:.2f} times the copy")
    copy.unlink()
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


def real(folder: Path) -> None:
    if not SOURCE.exists():
        print(f"The real day is left out: there is no {SOURCE}")
        return
    one_file = beside_bare_copy("A real day of 5.9 million rows", real_study(folder / "real", 1))
    many = measured("The same in 1,500 files", SEARISK, "run", real_study(folder / "real-files", 1500))
    print(f"  {many.seconds / one_file.seconds:.1f} times one file")
    whole = measured("The same with encounters and replay", SEARISK, "run", real_study(folder / "real", 1, ""))
    print(f"  {whole.seconds / one_file.seconds:.1f} times that without")


def workers(folder: Path) -> None:
    """The real day's many files on Dask, with workers that are started apart."""
    if not SOURCE.exists():
        return
    from distributed import Client, LocalCluster

    costs = []
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, protocol="tcp://") as cluster,
        ExitStack() as stack,
    ):
        address = cluster.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--nthreads", "1"]
        for count in (1, 2):
            stack.callback(subprocess.Popen([*start, "--no-nanny", "--no-dashboard"], stderr=subprocess.DEVNULL).kill)
            with Client(cluster) as client:
                client.wait_for_workers(count)
            study = real_study(folder / "real-files", 1500, f'{NO_ENCOUNTERS}[compute]\nscheduler = "{address}"\n')
            costs.append(measured(f"The real day's 1,500 files, Dask workers: {count}", SEARISK, "run", study))
    print(f"  {costs[0].seconds / costs[1].seconds:.2f} times as fast")


def danish(folder: Path) -> None:
    beside_bare_copy("6.5 million Danish rows", national_study(folder / "danish", 1, danish=True))


def earlier_searisk(folder: Path) -> tuple[object, ...]:
    """The command of the release that the nightly runs are held against."""
    if not (code := folder.resolve() / EARLIER / "searisk").exists():
        code.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", EARLIER], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "--extract", "--directory", code], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)
    return "env", f"PYTHONPATH={code.parent}", SEARISK


def earlier_twin(study: Path) -> Path:
    """The same inputs, under the same settings but for those that the earlier release lacks."""
    twin = study.with_name(f"{study.name}-{EARLIER}")
    shutil.copytree(study / "inputs", twin / "inputs", dirs_exist_ok=True)
    text = re.sub(r"\[\[scenarios\]\]\n(?:.+\n)+", "", (study / "searisk.toml").read_text())
    lines = text.splitlines(keepends=True)
    unknown = "#", "lean", "built_in_areas", "by_ice_class", "[releases]", "[alerts]"
    (twin / "searisk.toml").write_text("".join(line for line in lines if not line.startswith(unknown)))
    return twin


def beside_earlier(label: str, study: Path) -> None:
    before = measured(f"{label}, {EARLIER}", *earlier_searisk(study.parent), "run", earlier_twin(study))
    now = measured(label, SEARISK, "run", study)
    print(f"  {now.seconds / before.seconds:.0%} of its time, and {now.cpu_s / before.cpu_s:.0%} of its CPU time")


def three_years(folder: Path) -> None:
    """The demo, which has every stage, and a small fleet's three years in one file."""
    study, fleet = folder / "three-years", Fleet(ships=100, reports_per_day=96)
    if not study.exists():
        write_demo(study)
        with (study / "searisk.toml").open("a") as settings:
            settings.write(f"\n{NO_ENCOUNTERS}")
        fleet.write_plain(study / "inputs/ais/fleet.csv", range(-THREE_YEARS_DAYS, 0))
        fleet.write_register(study / "inputs", icebreakers=False)
        write_ice(study / "inputs", range(-THREE_YEARS_DAYS, 0))
        beside_earlier("Three years in one file, first run", study)


def one_more_day(folder: Path) -> None:
    three_years(folder)
    study = folder / "three-years"
    number = len(list(study.glob("inputs/ais/later-*.csv")))
    Fleet(ships=100, reports_per_day=96).write_plain(
        study / f"inputs/ais/later-{number}.csv", range(number, number + 1)
    )
    write_ice(study / "inputs", range(number, number + 1))
    beside_earlier("One more day after the demo and three years", study)
    measured("Nothing new in three years", SEARISK, "run", study)


def busy_study(folder: Path, water: str, days: int) -> Path:
    """A new one. From three days on it has the network that those suggest."""
    for old in (folder, folder.with_name(f"{folder.name}-{EARLIER}")):
        shutil.rmtree(old, ignore_errors=True)
    create_study(folder)
    write_days(folder / "inputs", water, range(min(days, 3)))
    if days >= 3:
        measured("A network", SEARISK, "network", "suggest", folder, "--out", folder / "inputs/network.geojson")
        write_days(folder / "inputs", water, range(3, days))
    return without_results(folder)


def month(folder: Path) -> None:
    if SOURCE.exists():
        beside_earlier("A first day of San Francisco", busy_study(folder / "first-day", "san-francisco", 1))
        beside_earlier("30 days of it", study := busy_study(folder / "month", "san-francisco", 30))
        write_days(study / "inputs", "san-francisco", range(30, 31))
        beside_earlier("One more day after 30", study)


def year(folder: Path) -> None:
    costs = []
    for days in (3, 365) if SOURCE.exists() else ():
        measured(f"{days} days of Houston", SEARISK, "run", study := busy_study(folder / "year", "houston", days))
        before = disk_bytes(study / "releases")
        write_days(study / "inputs", "houston", range(days, days + 1))
        costs.append(measured(f"One more day after {days}", SEARISK, "run", study))
        print(f"  {costs[-1].seconds / costs[0].seconds:.1f} times that after 3")
        print(f"  Its release adds {(disk_bytes(study / 'releases') - before) / 1e6:.0f} MB to {before / 1e6:,.0f}")
        print(f"  The store has {disk_bytes(study / 'store') / 1e6:,.0f} MB")


def disk_bytes(folder: Path) -> int:
    """A file that releases share counts once."""
    return sum({(stat := path.stat()).st_ino: stat.st_size for path in folder.rglob("*") if path.is_file()}.values())


def demo(folder: Path) -> None:
    shutil.rmtree(folder / "demo", ignore_errors=True)
    measured("Demo", SEARISK, "demo", folder / "demo")
    measured("Nothing new in the demo", SEARISK, "run", folder / "demo")
    measured("--help", SEARISK, "--help")


if __name__ == "__main__":
    cases = {
        case.__name__: case for case in (national, real, workers, danish, three_years, one_more_day, month, year, demo)
    }
    (work := Path(sys.argv[1])).mkdir(exist_ok=True)
    for name in sys.argv[2:] or cases:
        cases[name](work)
