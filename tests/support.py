"""Helpers that build small studies and tracks."""

import io
import json
import os
import shutil
import socket
import subprocess
import sys
import tarfile
import time
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pyproj import Geod

from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery.catalog import STAGES
from searisk.assets.release.stages import IngestReport, Release
from searisk.models.bn.network import BayesianNetwork, Node, NoisyMax
from searisk.pipelines.cli import call
from searisk.simulate.ice import write_nsidc_binary
from searisk.simulate.lanes import lines_geojson
from searisk.traffic.cleaning.estimate import Estimate
from searisk.warehouse import report_files
from searisk.warehouse.engine import connect, define_view
from searisk.warehouse.packing import with_all_columns
from searisk.warehouse.report_files import joined
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.store import Store
from searisk.warehouse.store.views import define_views
from searisk.warehouse.study import open_study
from searisk.warehouse.tables.registry import table

CHECKOUT = Path(__file__).resolve().parents[1]
KATTEGAT_LAYOUT = """
[[ais.layouts]]
speed_unit = "m/s"
columns = { ship_type = "ShipTypeID" }
ship_types = { 0 = 70, 1 = 30, 2 = 90, 3 = 60, 4 = 50 }
"""
WGS84 = Geod(ellps="WGS84")


def real_data(name):
    path = CHECKOUT.parent / "shared" / "data" / name
    if not path.exists():
        (pytest.fail if os.environ.get("SEARISK_REQUIRE_DATA") == "1" else pytest.skip)(f"no real data: {name}")
    return path


def unpack_real_ice(folder, year, prefix=""):
    """The real NSIDC grids of a year whose month and day start with `prefix`."""
    with tarfile.open(real_data(f"ice/nsidc0081-daily-{year}.tar.xz")) as archive:
        for member in archive:
            if member.name.startswith(f"nt_{year}{prefix}"):
                (folder / member.name).write_bytes(archive.extractfile(member).read())


def track(mmsi, start, lat, lon, *, course=90.0, knots=10.0, hours=2.0, every_s=600):
    """A ship on a geodesic, in the plain layout. It travels `knots` times `hours` nautical miles."""
    seconds = np.arange(0, hours * 3600 + 1, every_s)
    ones = np.ones(len(seconds))
    lons, lats, back = WGS84.fwd(lon * ones, lat * ones, course * ones, knots * 1852 * seconds / 3600)
    times = np.datetime64(start, "us") + (seconds * 1e6).astype("timedelta64[us]")
    return pl.DataFrame(
        {"mmsi": mmsi, "time": times, "lat": lats, "lon": lons, "sog": float(knots), "cog": (back + 180) % 360}
    )


def place(east_nm, north_nm, origin=(60.0, 25.0)):
    """Latitude and longitude of a point on a chart that is true to distance from its origin."""
    lon, lat, _ = WGS84.fwd(
        *origin[::-1], np.degrees(np.arctan2(east_nm, north_nm)), 1852 * np.hypot(east_nm, north_nm)
    )
    return lat, lon


def voyage(mmsi, start, *points_nm, knots=12.0, every_s=60, origin=(60.0, 25.0), **columns):
    """A ship along straight lines between points of that chart, given as miles east and north."""
    points = np.array(points_nm, float)
    mileposts = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    seconds = np.append(np.arange(0, mileposts[-1] / knots * 3600 - 1, every_s), round(mileposts[-1] / knots * 3600))
    east, north = (np.interp(seconds * knots / 3600, mileposts, axis) for axis in points.T)
    lat, lon = place(east, north, tuple(np.full(len(east), value) for value in origin))
    times = np.datetime64(start, "us") + seconds.astype("timedelta64[s]")
    return pl.DataFrame({"mmsi": mmsi, "time": times, "lat": lat, "lon": lon, "sog": float(knots), **columns})


def displace(rows, positions, degrees_north=3.0):
    moved = pl.int_range(pl.len()).is_in(list(positions))
    return rows.with_columns(lat=pl.when(moved).then(pl.col("lat") + degrees_north).otherwise("lat"))


def command(*arguments):
    return [sys.executable, "-m", "searisk.pipelines.cli", *map(str, arguments)]


def searisk_process(*arguments, **options):
    """The real command, in a process of its own."""
    return subprocess.run(command(*arguments), capture_output=True, text=True, check=False, **options)


def searisk(*arguments):
    """The real command in this process, which has its libraries loaded already."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace", write_through=True) for _ in range(2)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]), pytest.raises(SystemExit) as ended:
        call([str(one) for one in arguments])
    return subprocess.CompletedProcess(
        arguments, ended.value.code or 0, *(one.buffer.getvalue().decode() for one in streams)
    )


def compute_within_memory(study, *names, most_gb=1.0):
    """In a process of its own, which is stopped far above the cap and must have stayed under it."""
    program = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30)); from support import *;"
        "StudyFolder(Path(sys.argv[1])).compute(*sys.argv[2:]); print(Path('/proc/self/status').read_text())"
    )
    call = [sys.executable, "-c", program, study.root, *names]
    done = subprocess.run(call, cwd=CHECKOUT / "tests", capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]
    peak_gb = int(done.stdout.partition("VmHWM:")[2].split()[0]) / 1e6
    print(f"peak memory {peak_gb:.2f} GB")
    assert peak_gb < most_gb


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition, timeout_s=240, every_s=0.2):
    """The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every_s)
    return result


def assert_same_results(study, other):
    ours, theirs = study.results(), other.results()
    assert ours.keys() == theirs.keys()
    for name in ours:
        assert ours[name].equals(theirs[name]), name


def ancestry(names):
    """The stages that make these, and all before them, in order."""
    makers = {table: stage for stage in reversed(STAGES) for table in stage.tables} | {one.name: one for one in STAGES}
    wanted = {makers[name] for name in names}
    for stage in reversed(STAGES):
        wanted |= set(stage.after) if stage in wanted else set()
    return [stage for stage in STAGES if stage in wanted]


class StudyFolder:
    may_fail = False
    """Whether a stage may be withheld. No test should overlook that."""

    def __init__(self, root):
        self.root, self._wanted = root, ()
        for name in ("ais", "ice", "vessels"):
            (root / "inputs" / name).mkdir(parents=True, exist_ok=True)
        (root / "searisk.toml").touch()

    def settings(self, text):
        (self.root / "searisk.toml").write_text(text, encoding="utf-8")

    def path(self, name):
        return self.root / "inputs" / name

    def write(self, name, content):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_bytes(content.encode() if isinstance(content, str) else content)

    def ais(self, name, *tracks):
        self.write(
            f"ais/{name}", pl.concat(tracks, how="diagonal_relaxed").sort("time", maintain_order=True).write_csv()
        )

    def ice(self, first_day, percent, days=1):
        """Uniform ice, or the bytes of a whole grid."""
        values = np.full((448, 304), round(percent * 2.5), np.uint8) if np.isscalar(percent) else percent
        for offset in range(days):
            write_nsidc_binary(self.path("ice"), date.fromisoformat(first_day) + timedelta(days=offset), values)

    def lines(self, name="network.geojson", **lines):
        """Each line as its points, or as its points and properties. A leg is 4 km wide unless it says otherwise."""
        full = {key: line if isinstance(line, tuple) else (line, {}) for key, line in lines.items()}
        self.write(name, json.dumps(lines_geojson({k: (p, {"width_m": 4000} | own) for k, (p, own) in full.items()})))

    def _release(self):
        study = open_study(self.root)
        return Release(study, Store(study.store))

    def results(self):
        """The tables that a release would now get, but for the account of the input files."""
        release = self._release()
        tables = {name: pl.DataFrame(release.store.read(name, part)) for name, part in release.results.items()}
        return tables | {"notes": pl.DataFrame(release.all_notes)}

    def table(self, name):
        release = self._release()
        if name == "notes":
            return pl.DataFrame(release.all_notes)
        return pl.DataFrame(release.store.read(name, (release.results | release.parts_of(IngestReport))[name]))

    def stage_rows(self, name):
        """Of an input that gives one table."""
        study = open_study(self.root)
        [stage] = [one for one in STAGES if one.name == name]
        return stage(study, Store(study.store)).rows().to_pylist()

    def compute(self, *names):
        """The stages or tables with these names and all that they read, or else every stage; without Dagster.

        Returns the number of keys that each updated.
        """
        self._wanted = names
        updated = self._update(ancestry(names) if names else STAGES)
        assert self._release().failed_checks() == []
        return updated

    def publish(self):
        """Likewise, and then the release."""
        self._wanted = ()
        return self._update([*STAGES, Release])

    def _update(self, stages):
        study = open_study(self.root)
        store = Store(study.store)
        updated = {stage.name: stage(study, store).update() for stage in stages}
        failures = [entry.failure for own in store.manifest.stages.values() for entry in own.values() if entry.failure]
        assert self.may_fail or all("too sparse" in one for one in failures), failures
        return updated

    def rebuilt(self, root):
        """A fresh study with the same inputs and settings, computed as far in one go."""
        shutil.copytree(self.root / "inputs", root / "inputs")
        shutil.copy(self.root / "searisk.toml", root)
        fresh = StudyFolder(root)
        fresh.compute(*self._wanted)
        return fresh

    def query(self, sql):
        """Over the store, with the results as they are now."""
        release = self._release()
        with connect() as connection:
            define_views(connection, release.study, release.store)
            for name, part in release.results.items():
                if name in sql:
                    define_view(connection, name, [release.store.path(part)], table(name).schema)
            return connection.sql(sql).fetchall()

    def value(self, sql):
        [(value,)] = self.query(sql)
        return value

    def drops(self):
        return dict(self.query("SELECT reason, sum(rows) FROM ingest_drops GROUP BY reason"))

    def distance_nm(self):
        return self.value("SELECT coalesce(sum(distance_nm), 0) FROM ice_exposure")

    def notes(self):
        return "\n".join(note["message"] for note in self._release().all_notes)

    def releases(self):
        return sorted(path.name for path in self.root.glob("releases/v*"))

    def latest(self):
        return self.root / "releases" / (self.root / "releases" / "LATEST").read_text().strip()


def at(text):
    return datetime.fromisoformat(text)


def random_network(rng, noisy_share=0.5, zero_share=0.15):
    """Eight nodes of two or three states, with tables and noisy gates of up to four parents."""

    def distributions(*shape):
        values = (0.05 + rng.random(shape)) * (rng.random(shape) >= zero_share)
        values[..., -1] += values.sum(-1) == 0
        return values / values.sum(-1, keepdims=True)

    nodes = []
    for number in range(8):
        parents = [nodes[at] for at in rng.permutation(number)[: rng.integers(number // 4 * 2, 5)]]
        sizes, count = [len(parent.states) for parent in parents], rng.integers(2, 4)
        gate = distributions(*sizes, count)
        if parents and rng.random() < noisy_share:
            links = tuple(distributions(size, count) for size in sizes)
            links = tuple(np.vstack([np.eye(count)[-1], link[1:]]) for link in links) if number % 2 else links
            gate = NoisyMax(links, distributions(count), takes_best=rng.random() < 0.3)
        nodes.append(Node(f"n{number}", ("s0", "s1", "s2")[:count], tuple(parent.name for parent in parents), gate))
    return BayesianNetwork("random", nodes)


def read_reports(folder, content):
    """The rows that an AIS file with this content gives, and its reading."""
    study = open_study(StudyFolder(folder).root)
    (folder / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "scratch").mkdir()
    reading = AisReports(study, Store(study.store)).read_whole(folder / "file", folder / "scratch")
    return rows_of(reading), reading


def rows_of(reading):
    """With every column of `ais_reports`, by time and else as stored."""
    rows = joined(report_files.read_reports(piece.path) for piece in reading.pieces.values())
    schema = table("ais_reports").schema
    assert all(schema.field(column.name).type == column.type for column in rows.schema)
    return pl.DataFrame(with_all_columns(rows, schema)).sort("time", maintain_order=True)


def estimated(rows):
    """Cleaning, below the store, of rows in the plain layout that are in order of time. They are one sender's."""
    missing = {name: pl.lit(None, pl.Float64) for name in ("sog", "cog") if name not in rows.columns}
    reports = rows.with_columns(**missing, sender=1, piece=0, is_long_range=False)
    return Estimate(reports.rename({"sog": "sog_kn", "cog": "cog_deg"}).rechunk().to_arrow(), AisSettings())


def travelled_nm(rows):
    estimate = estimated(rows)
    chain = estimate.chain
    lengths_m = WGS84.line_lengths(chain.lon, chain.lat)
    return float(np.sum(lengths_m * (estimate.is_travel & ~chain.is_first)[1:])) / 1852


def server_program(name):
    path = Path(sys.prefix) / "servers/bin" / name
    if not path.exists():
        (pytest.fail if os.environ.get("SEARISK_REQUIRE_SERVERS") else pytest.skip)("run `make servers`")
    return path
