import os
import shutil
import subprocess
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import psycopg2
import pytest

from support import command, free_port, searisk_process, server_program, track, wait_until

pytestmark = pytest.mark.slow
PASSWORD = "s3cr3t-w0rd"


@pytest.fixture
def database():
    """The address of a new server, without its password."""
    # PostgreSQL refuses to run as root, and another user may not be able to reach the checkout.
    user = {"user": "nobody"} if os.getuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name:
        folder, port, programs = Path(name), free_port(), server_program("postgres").parent
        (folder / "password").write_text(PASSWORD)
        if user:
            programs = (
                shutil.copytree(programs.parent, folder / "own", symlinks=True, ignore=shutil.ignore_patterns("weed"))
                / "bin"
            )
            shutil.chown(folder, **user)
        start = [
            "-D",
            "data",
            "-U",
            "searisk",
            "-A",
            "scram-sha-256",
            "--pwfile",
            "password",
            "--no-sync",
            "--no-locale",
            "-E",
            "UTF8",
        ]
        subprocess.run([programs / "initdb", *start], cwd=folder, check=True, **user)
        start = ["-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        with subprocess.Popen([programs / "postgres", *start], cwd=folder, **user) as server:
            address = f"postgresql://searisk@127.0.0.1:{port}/postgres"
            try:
                wait_until(lambda: server.poll() is not None or rows(address, "SELECT 1"))
                yield address
            finally:
                server.terminate()


def rows(address, sql):
    with suppress(psycopg2.OperationalError), closing(psycopg2.connect(address, password=PASSWORD)) as connection:
        cursor = connection.cursor()
        cursor.execute(sql)
        return cursor.fetchall()
    return []


def test_run_and_serve_keep_dagsters_records_in_postgresql(study, database, monkeypatch):
    def succeeded():
        return {name for (name,) in rows(database, "SELECT pipeline_name FROM runs WHERE status = 'SUCCESS'")}

    study.settings(f"[compute]\npostgres_url = '{database}'\n[operation]\nsensor_interval_s = 1\nsettle_s = 1")
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70))
    monkeypatch.setenv("PGPASSWORD", "wrong")
    refused = searisk_process("run", study.root)
    assert (
        refused.returncode == 1
        and "password authentication failed" in refused.stderr
        and "Traceback" not in refused.stderr
    )

    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert searisk_process("run", study.root).returncode == 0
    assert succeeded() >= {"read_inputs", "process_months", "publish_results"}
    server = subprocess.Popen(command("serve", study.root, "--port", free_port()))
    try:
        study.ais("b.csv", track(2, "2016-04-01T01:00", 74, 70))
        wait_until(lambda: "run_study" in succeeded() and len(study.releases()) == 2, every_s=1)
    finally:
        server.terminate()
        server.wait(60)
    assert study.distance_nm() == pytest.approx(40, abs=0.1)
    assert not list(study.root.rglob("runs.db"))
    assert not any(PASSWORD.encode() in path.read_bytes() for path in study.root.rglob("*") if path.is_file())
