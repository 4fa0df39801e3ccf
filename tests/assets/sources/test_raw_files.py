"""A fetched file is deleted only once the store holds it, and no credential is ever written."""

import base64
import gzip
import io
import random
import subprocess
import zipfile
from urllib.parse import quote

import polars as pl
import pytest
from provider import breaks_off, providing, status

from support import command, real_data, searisk, track, wait_until

DAYS = ["2024-04-03", "2024-04-04", "2024-04-05"]
FIRST, SECRET = f"ais-{DAYS[0]}.csv", "s3cr3t/w0rd+"
RIGHT_BOX, SWAPPED_BOX, WIDER_BOX = "[10, 56, 13, 58]", "[56, 10, 58, 13]", "[4, 53, 13, 58]"


def day_file(day):
    """A ship in the box, one outside it, and a report without a position. The dates are day first."""
    rows = pl.concat([track(1, f"{day}T01:00", 57, 11, every_s=60), track(2, f"{day}T01:00", 54, 5, hours=3)])
    text = rows.with_columns(pl.col("time").dt.strftime("%d/%m/%Y %H:%M:%S")).write_csv()
    return f"{text}3,{day[8:]}/04/2024 02:00:00,91,181,0,0\n".encode()


@pytest.fixture
def provider(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with providing({f"ais-{day}.csv": day_file(day) for day in DAYS}) as server:
        yield server


def name_source(study, provider, box=RIGHT_BOX, order="day_first", days=DAYS[:1], more="", query=""):
    study.settings(
        f"encounters.enabled = false\ntrack_collisions.enabled = false\n{more}\n"
        f"[[ais.layouts]]\ndate_order = '{order}'\n"
        f"[[sources]]\nname = 'feed'\nurl = '{provider.url}/ais-{{day}}.csv{query}'\n"
        f"start = {days[0]}\nend = {days[-1]}\nbbox = {box}\ndelete_raw = true"
    )


def on_disk(study):
    return sorted(path.name for path in study.path("ais").rglob("*.csv"))


def run(study):
    result = searisk("run", study.root)
    assert result.returncode == 0, result.stderr
    return result.stderr


@pytest.mark.slow
def test_the_danish_file_under_a_swapped_box_is_kept_and_read_once_the_box_is_right(study, provider):
    provider.files["ais-2026-04-26.csv"] = real_data("ais/aisdk-2026-04-26.csv").read_bytes()
    name_source(study, provider, "[54, 8, 58, 13]", days=["2026-04-26"])
    said = " ".join(run(study).split())
    assert "Not deleted, since none of their rows was kept: inputs/ais/feed/ais-2026-04-26.csv" in said
    assert "all its positions lie outside bbox" in study.notes() and on_disk(study)
    name_source(study, provider, "[8, 54, 13, 58]", days=["2026-04-26"])
    assert "up to date" not in searisk("status", study.root).stdout
    run(study)
    assert study.value("SELECT count(*) FROM positions") > 5000 and len(provider.asked) == 1


@pytest.mark.parametrize(
    ("fault", "doubt"),
    [("grows", "rows were lost"), ("month_first", "they were read as another day"), ("box", "none of their rows")],
)
def test_a_file_that_the_store_may_not_hold_is_kept_with_the_reason(study, provider, fault, doubt):
    if fault == "grows":
        lines = provider.files[FIRST].splitlines()
        provider.files[FIRST] = b"\n".join([*lines[:50], *(line + b",7" for line in lines[50:]), b""])
    name_source(
        study,
        provider,
        SWAPPED_BOX if fault == "box" else RIGHT_BOX,
        "month_first" if fault == "month_first" else "day_first",
    )
    study.compute("ingest_files")
    assert f"Not deleted, since {doubt}" in study.notes()
    assert ("fetched for 2024-04-03, but was read as 2024-03-04" in study.notes()) == (fault == "month_first")


@pytest.mark.slow
def test_nothing_is_deleted_before_the_release_and_a_changed_box_fetches_again(study, provider):
    provider.files[f"ais-{DAYS[1]}.csv"] = b"not,AIS\n1,2\n"
    name_source(study, provider, days=DAYS, more="checks.blocking = ['files_readable']")
    assert searisk("run", study.root).returncode == 1 and len(on_disk(study)) == 3
    name_source(study, provider, days=DAYS)
    run(study)
    assert (on_disk(study), round(study.distance_nm()), len(study.releases())) == ([f"ais-{DAYS[1]}.csv"], 40, 1)
    assert "up to date" in searisk("status", study.root).stdout

    del provider.files[FIRST]
    name_source(study, provider, WIDER_BOX, days=DAYS)
    state = searisk("status", study.root).stdout
    assert "Outdated" in state and "up to date" not in state
    assert f"inputs/ais/feed/{FIRST}: read with another bbox" in " ".join(run(study).split())
    assert (round(study.distance_nm()), len(provider.asked)) == (70, 5)
    run(study)
    assert len(provider.asked) == 5


@pytest.mark.slow
def test_a_second_source_of_the_same_file_does_not_displace_the_first_ones_rows(study, provider):
    name_source(study, provider)
    run(study)
    stated = (study.root / "searisk.toml").read_text()
    second = stated[stated.index("[[sources]]") :].replace("feed", "south").replace(RIGHT_BOX, "[4, 53, 7, 55]")
    study.settings(f"{stated}\n{second}")
    run(study)
    assert (round(study.distance_nm()), on_disk(study)) == (50, [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_wrong_boxes_layouts_and_kills_never_lose_a_day(study, provider, seed):
    rng, once_safe = random.Random(seed), set()
    moments = ["inputs/ais/feed/*", "store/data/fixes/*", "releases/.draft/*", "releases/v*"]
    mishaps = [(SWAPPED_BOX, "day_first"), (RIGHT_BOX, "month_first"), (RIGHT_BOX, "day_first")]
    rng.shuffle(mishaps)
    for number, (box, order) in enumerate(mishaps):
        name_source(study, provider, box, order, DAYS[: number + 1])
        pattern = rng.choice(moments)
        before = set(study.root.glob(pattern))
        with subprocess.Popen(command("run", study.root), stdout=subprocess.DEVNULL) as process:
            wait_until(
                lambda p=pattern, b=before: set(study.root.glob(p)) != b or process.poll() is not None, every_s=0.002
            )
            process.kill()
        if not (was_killed := rng.random() < 0.3):
            run(study)
        stored = dict(study.query("SELECT time::DATE::TEXT, count(*) FROM ais_reports WHERE sender = 1 GROUP BY 1"))
        safe = {day for day in DAYS if stored.get(day) == 121 or f"ais-{day}.csv" in on_disk(study)}
        assert once_safe <= safe and (was_killed or safe == set(DAYS[: number + 1]))
        once_safe = safe
    name_source(study, provider, days=DAYS)
    run(study)
    assert (round(study.distance_nm()), on_disk(study)) == (60, [])


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("error.txt", content)
    return file.getvalue()


ECHO = f"Token Bearer {SECRET} has expired\n".encode()
ECHOES = {
    "text": status(200, ECHO),
    "gzip": status(200, gzip.compress(ECHO)),
    "zip": status(200, zipped(ECHO)),
    "address": status(200, f"No such key: {quote(SECRET, safe='')}".encode()),
    "basic": status(200, b"Bad header Basic " + base64.b64encode(f"me:{SECRET}".encode())),
    "after data": status(200, day_file(DAYS[0]) + ECHO),
    "broken off": lambda handler, _: breaks_off(handler, ECHO * 2),
}


def assert_nowhere(study, *words):
    written = b"".join(path.read_bytes() for path in study.root.rglob("*") if path.is_file()) + study.notes().encode()
    assert not any(word.encode() in written for word in words)


@pytest.mark.parametrize("echo", ECHOES)
def test_a_reply_that_holds_a_credential_is_a_failure_and_is_written_nowhere(study, provider, monkeypatch, echo):
    for name, value in {"KEY": SECRET, "SEARISK_FEED_USER": "me", "SEARISK_FEED_PASSWORD": SECRET}.items():
        monkeypatch.setenv(name, value)
    name_source(study, provider, query="?key=${KEY}")
    provider.faults[FIRST] = [ECHOES[echo]]
    study.compute("ingest_files")
    assert "sent back its credentials" in study.notes() and on_disk(study) == []
    assert_nowhere(study, SECRET[:6])
    study.compute("sources")
    assert on_disk(study) == [FIRST]


def test_a_short_password_is_kept_out_without_costing_data_that_hold_it_by_chance(study, provider, monkeypatch):
    monkeypatch.setenv("SEARISK_FEED_TOKEN", "181")
    name_source(study, provider)
    provider.faults[FIRST] = [status(200, b"Token 181 has expired")]
    study.compute("sources")
    assert on_disk(study) == []
    study.compute("sources")
    assert on_disk(study) == [FIRST]


def test_a_refusal_does_not_quote_a_credential_from_a_file_that_is_already_there(study, provider, monkeypatch):
    monkeypatch.setenv("SEARISK_FEED_TOKEN", SECRET)
    name_source(study, provider)
    study.write("ais/copied.csv", ECHO)
    study.compute("ingest_files")
    study.path("ais/copied.csv").unlink()
    assert "Token Bearer *** has" in study.notes()
    assert_nowhere(study, SECRET)
