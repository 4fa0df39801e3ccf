"""Alerts, through the real Apprise to an HTTP and an SMTP server on the loopback interface."""

import email
import email.policy
import json
import subprocess
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import polars as pl
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

import feeds
from searisk.pipelines.alerts.ledger import AlertLedger
from searisk.simulate.streams import Stream, sail_streams
from searisk.warehouse.seasons import today
from searisk.warehouse.store.lock import is_locked
from searisk.warehouse.study import open_study
from support import command, free_port, place, searisk, track, wait_until

pytestmark = pytest.mark.slow
PASSWORD = "s3cr@t/word"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.heard += [] if self.server.is_down else message["message"].splitlines()
        self.send_response(503 if self.server.is_down else 200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.heard, server.is_down = [], False
        server.settings = f'[alerts]\nnotify = ["json://127.0.0.1:{server.server_port}/hidden-hook"]\n'
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def news(study, hook, *, exit_code=0):
    """What one run says."""
    hook.heard.clear()
    assert searisk("run", study.root).returncode == exit_code
    return hook.heard.copy()


def quick_news(study, hook):
    """Likewise without Dagster and the release."""
    hook.heard.clear()
    with AlertLedger(study.root, pytest.fail).watching(open_study(study.root)):
        study.compute("risk_by_month")
    return hook.heard.copy()


def checked(study):
    return searisk("status", study.root, "--check").returncode


def test_a_failure_and_a_severe_warning_are_each_said_once_and_cleared(study, hook):
    study.settings(hook.settings)
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70))
    assert (news(study, hook), checked(study)) == ([], 0)
    study.settings(hook.settings + "[ais\n")
    [said] = news(study, hook, exit_code=2)
    assert "The run failed" in said and "not valid TOML" in said and news(study, hook, exit_code=2) == []
    study.settings(hook.settings)
    assert checked(study) == 1 and searisk("status", study.root).returncode == 0
    assert (news(study, hook), checked(study)) == ([f"Cleared: {said}"], 0)

    study.write("ais/1.csv", "no,ships\n1,2\n")
    assert ["ais/1.csv" in one for one in news(study, hook)] == [True] and checked(study) == 1
    study.write("ais/2.csv", "no,ships\n1,3\n")
    assert ["ais/2.csv" in one for one in news(study, hook)] == [True]
    study.settings(hook.settings + '[checks]\nblocking = ["files_readable"]')
    assert ["The run failed" in one for one in news(study, hook, exit_code=1)] == [True]
    for name in ("1", "2"):
        study.path(f"ais/{name}.csv").unlink()
    assert [one.startswith("Cleared") for one in news(study, hook)] == [True] * 3 and checked(study) == 0
    stored = [path for path in study.root.rglob("*") if path.is_file() and path.name != "searisk.toml"]
    assert not [path for path in stored if b"hidden-hook" in path.read_bytes()]


def test_an_address_that_is_down_fails_no_run_and_gets_all_later_while_mail_goes_once(study, hook, monkeypatch):
    mails = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    def log_in(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password.decode() == PASSWORD, handled=False)

    smtp = Controller(Mailbox(), "127.0.0.1", free_port(), authenticator=log_in, auth_require_tls=False)
    smtp.start()
    try:
        mail = f"mailto://risk:${{MAIL_PASSWORD}}@127.0.0.1:{smtp.port}?from=risk@example.org&to=duty@example.org&mode=insecure"
        study.settings(hook.settings.replace('"]', f'", "{mail}"]'))
        study.write("ais/1.csv", "no,ships\n1,2\n")
        hook.is_down = True
        result = searisk("run", study.root)
        assert result.returncode == 0 and "Address 1" in result.stderr and "has no MAIL_PASSWORD" in result.stderr
        monkeypatch.setenv("MAIL_PASSWORD", PASSWORD)
        result = searisk("run", study.root)
        assert PASSWORD not in result.stderr and "hidden-hook" not in result.stderr
        [sent] = mails
        assert "1 alert" in sent["Subject"] and "ais/1.csv" in sent.get_body().get_content()
        study.path("ais/1.csv").unlink()
        assert news(study, hook) == [] and len(mails) == 2 and "Unsent" in searisk("status", study.root).stdout
        hook.is_down = False
        assert [one.startswith("Cleared") for one in news(study, hook)] == [False, True] and len(mails) == 2
        assert searisk("status", study.root, "--test-alerts").returncode == 0 and len(mails) == 3
    finally:
        smtp.stop()


def test_a_killed_run_is_told_of(study, hook):
    study.settings(hook.settings)
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70))
    with subprocess.Popen(command("run", study.root)) as process:
        wait_until((study.root / "store/alerts.json").exists, every_s=0.02)
        assert is_locked(open_study(study.root))
        process.kill()
    assert checked(study) == 1
    AlertLedger(study.root, pytest.fail).between_runs(open_study(study.root))
    [said] = hook.heard
    assert "killed" in said and news(study, hook) == [f"Cleared: {said}"]


def test_a_feed_that_was_current_and_a_source_fall_silent(study, hook, monkeypatch, tmp_path):
    def day(back):
        return date.fromisoformat(today()) - timedelta(days=back)

    study.settings(hook.settings)
    study.ais("old.csv", track(1, f"{day(9)}T01:00", 75, 70))
    assert quick_news(study, hook) == []
    study.ais("new.csv", track(1, f"{day(1)}T01:00", 75, 70))
    assert quick_news(study, hook) == []
    with monkeypatch.context() as later:
        later.setattr("searisk.pipelines.alerts.standing.today", lambda: str(day(-3)))
        assert checked(study) == 1
        assert quick_news(study, hook) == [f"The AIS has stopped: its last day is {day(1)}."]
    assert len(quick_news(study, hook)) == 1

    track(2, "2016-04-01T01:00", 75, 70).write_csv(tmp_path / "2016-04-01.csv")
    source = f'[[sources]]\nname = "coast"\nurl = "{tmp_path}/{{day}}.csv"\nstart = 2016-04-01\nend = 2016-04-03\n'
    study.settings(hook.settings + source)
    assert news(study, hook) == ["Source coast has given nothing from 2016-04-02 on."]


@pytest.mark.parametrize("is_apart", [False, True])
def test_an_area_falls_silent_and_comes_back(study, hook, is_apart):
    study.settings(hook.settings + "[encounters]\nenabled = false\n[track_collisions]\nenabled = false")
    rows = feeds.lanes(6)
    is_east = pl.col("lon") > 25
    if is_apart:
        rows, is_east = (
            pl.concat([rows, rows.with_columns(pl.col("lon") + 30, pl.col("mmsi") + 10_000)]),
            pl.col("lon") > 40,
        )
    day = pl.col("time").dt.day()
    study.ais("a.csv", rows.filter(day <= 3))
    assert quick_news(study, hook) == []
    study.ais("b.csv", rows.filter(day == 4, ~is_east))
    [said] = quick_news(study, hook)
    assert ("°N 5" if is_apart else "°N 25.") in said
    study.ais("c.csv", rows.filter(day == 5, ~is_east))
    assert quick_news(study, hook) == []
    study.ais("d.csv", rows.filter(day == 6))
    assert [one.startswith("Cleared") for one in quick_news(study, hook)] == [True]


def test_a_limit_the_f_n_line_and_a_change_beyond_chance(study, hook):
    def sail(year, per_day):
        streams = Stream([place(-6, 0), place(6, 0)], per_day, feeds.MERCHANTS, 0, 100).both_ways()
        rng = np.random.default_rng(year)
        study.ais(f"{year}.csv", sail_streams(streams, date(year, 6, 1), 4, rng, first_mmsi=100_000 * year).reports)

    sail(2022, 40)
    study.settings(hook.settings + "limits = { collisions = 0.2 }")
    assert quick_news(study, hook) == []
    sail(2023, 120)
    limit, change = quick_news(study, hook)
    assert "above the limit of 0.2" in limit and "higher in 2023-06" in change and "ships explains it" in change
    line = "[ropax]\nenabled = true\ndraws = 5000\n"
    line += 'acceptance_lines = [{ name = "ours", frequency_per_year = 1e-6, fatalities = 10 }]'
    study.settings(f"{hook.settings}limits = {{ collisions = 5 }}\n{line}")
    said = quick_news(study, hook)
    assert "The F-N curve is above `ours` from N = 1." in said and f"Cleared: {limit}" in said
