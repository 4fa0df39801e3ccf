import base64
import gzip
import hashlib
import json
import socket
import subprocess
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

import boto3
import polars as pl
import pytest
from botocore.exceptions import BotoCoreError, ClientError
from provider import breaks_off, misstates, providing, stalls, status

from searisk.assets.sources.stages import Day
from searisk.warehouse.settings.sources import SourceSettings
from support import StudyFolder, command, free_port, searisk, server_program, track, wait_until

DAYS = ["2024-06-01", "2024-06-02", "2024-06-03"]
SECOND, SECRET = "ais-2024-06-02.csv", "s3cr3t-w0rd"
YESTERDAY = datetime.now(UTC).date() - timedelta(days=1)


def day_file(day):
    return pl.concat([track(1, f"{day}T01:00", 57, 11), track(2, f"{day}T01:00", 54, 5, hours=3)]).write_csv().encode()


FILES = {f"ais-{day}.csv": day_file(day) for day in DAYS}


@pytest.fixture
def provider(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with providing(FILES) as server:
        yield server


def name_source(study, place, more="", period=f"start = {DAYS[0]}\nend = {DAYS[-1]}", query="", fetch="wait_s = 0.01"):
    study.settings(
        f"[fetch]\n{fetch}\n[[sources]]\nname = 'feed'\nurl = '{place}/ais-{{day}}.csv{query}'\n{period}\n{more}"
    )


def held(study):
    return {path.name: path.read_bytes() for path in study.path("ais").rglob("*") if path.is_file()}


def fetch(study):
    study.compute("sources")
    return held(study)


@pytest.mark.parametrize(
    "faults",
    [[status(503)] * 3, [status(429, Retry_After=1)], [breaks_off], [misstates(100)], [misstates(-100)], [stalls]],
    ids=["503", "429", "broken", "too long", "too short", "silent"],
)
def test_a_passing_fault_is_ridden_out(study, provider, faults):
    name_source(study, provider.url, fetch="wait_s = 0.01\ntimeout_s = 2")
    provider.faults[SECOND] = list(faults)
    assert fetch(study) == FILES
    assert "Source" not in study.notes()
    if faults[0] in (breaks_off, stalls):
        assert provider.asked[-1][1]["Range"] == f"bytes={len(FILES[SECOND]) // 2}-"


def test_the_servers_wish_to_wait_is_honoured(study, provider):
    name_source(study, provider.url, fetch="wait_s = 0\nat_once = 1")
    provider.faults[f"ais-{DAYS[0]}.csv"] = [status(429, Retry_After=1), status(503, Retry_After=3600)]
    assert fetch(study) == {}
    first, second = provider.asked
    assert second[2] - first[2] >= 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (status(503), "answered 503"), (status(401), "credentials"), (misstates(100), "stated length"),
        (misstates(-100), "stated length"), (status(200, b"\n<!-- hello --><form>"), "web page"),
        (status(200), "empty"),
    ],
)  # fmt: skip
def test_a_lasting_fault_is_a_warning_and_leaves_no_file_until_the_next_run(study, provider, fault, cause):
    name_source(study, provider.url)
    provider.faults[SECOND] = [fault] * 20
    assert fetch(study).keys() == FILES.keys() - {SECOND}
    assert cause in study.notes() and DAYS[1] in study.notes()
    provider.faults.clear()
    assert fetch(study) == FILES


def test_a_file_that_changed_between_two_parts_is_not_pieced_together(study, provider):
    def then_changes(handler, body):
        provider.files[SECOND] = body.replace(b"57.0", b"58.0")
        breaks_off(handler, body)

    name_source(study, provider.url)
    provider.faults[SECOND] = [then_changes]
    assert fetch(study)[SECOND] == provider.files[SECOND] != FILES[SECOND]


def test_a_source_that_is_down_is_not_asked_for_every_day(study, provider):
    name_source(study, provider.url, period="start = 2024-01-01\nend = 2024-12-31", fetch="tries = 1\nat_once = 1")
    provider.faults.default_factory = lambda: [status(503)]
    fetch(study)
    assert len(provider.asked) == 3 and "2024-01-01 to 2024-12-31" in study.notes()


def test_a_missing_day_is_asked_for_while_it_is_recent_or_on_request(study, provider):
    del provider.files[SECOND]
    name_source(study, provider.url)
    fetch(study)
    provider.files[SECOND] = FILES[SECOND]
    assert SECOND not in fetch(study) and len(provider.asked) == 3
    assert f"{DAYS[1]}: not there" in searisk("status", study.root).stdout
    assert SECOND in searisk("fetch", study.root).stdout

    name_source(study, provider.url, period=f"start = {YESTERDAY}")
    fetch(study)
    assert "Source" not in study.notes()
    provider.files[f"ais-{YESTERDAY}.csv"] = day_file(YESTERDAY)
    assert fetch(study) == provider.files


@pytest.mark.parametrize("is_seen_coming", [True, False])
def test_a_full_disk_leaves_nothing_half_done(study, provider, is_seen_coming):
    name_source(study, provider.url, fetch=f"min_free_gb = {1e9 * is_seen_coming}")
    if not is_seen_coming:
        (study.root / "store/downloads/feed").mkdir(parents=True)
        (study.root / f"store/downloads/feed/{DAYS[1]}.part").symlink_to("/dev/full")
    assert SECOND not in fetch(study) and "too little room" in study.notes()
    name_source(study, provider.url)
    assert fetch(study) == FILES


@pytest.mark.slow
def test_after_a_kill_the_download_goes_on(study, provider):
    name_source(study, provider.url)
    provider.faults[SECOND] = [stalls]
    part = study.root / f"store/downloads/feed/{DAYS[1]}.part"
    with subprocess.Popen(command("fetch", study.root)) as process:
        wait_until(lambda: part.exists() and part.stat().st_size and len(held(study)) == 2)
        process.kill()
    assert fetch(study) == FILES
    assert len(provider.asked) == 4 and "Range" in provider.asked[-1][1]


@pytest.mark.slow
@pytest.mark.parametrize("kept_in", ["environment", "netrc"])
def test_a_run_equals_copying_the_files_in_and_no_secret_goes_astray(study, provider, tmp_path, monkeypatch, kept_in):
    monkeypatch.setenv("KEY", SECRET)
    if kept_in == "netrc":
        (tmp_path / "netrc").write_text(f"default login me password {SECRET}")
    else:
        monkeypatch.setenv("SEARISK_FEED_TOKEN", SECRET)
    name_source(study, provider.url, query="?key=${KEY}")
    with providing(FILES) as mirror:
        provider.faults[SECOND] = [status(302, Location=f"http://localhost:{mirror.server_port}/{SECOND}")]
        provider.faults[f"ais-{DAYS[2]}.csv"] = [status(403)]
        assert searisk("run", study.root, "--offline").returncode == 0 and not provider.asked
        runs = [searisk("run", study.root) for _ in range(2)]
    assert [one.returncode for one in runs] == [0, 0] and "403" in runs[0].stderr and len(study.releases()) == 2
    encoded = base64.b64encode(f"me:{SECRET}".encode()).decode()
    assert provider.asked[0][1]["Authorization"] == (f"Basic {encoded}" if kept_in == "netrc" else f"Bearer {SECRET}")
    assert provider.asked[0][3].endswith(SECRET)
    written = [path.read_bytes().decode("latin-1") for path in study.root.rglob("*") if path.is_file()]
    assert not any(word in text for text in (*written, str(runs), str(mirror.asked)) for word in (SECRET, encoded))

    copied = StudyFolder(tmp_path / "copied")
    for name, content in FILES.items():
        copied.write(f"ais/{name}", content)
    copied.compute()
    assert study.table("ice_exposure").equals(copied.table("ice_exposure"))
    recorded = json.loads((study.latest() / "datapackage.json").read_text())["searisk"]["inputs"][1]
    assert recorded["address"] == f"{provider.url}/{SECOND}?key=${{KEY}}"
    assert recorded["sha256"] == hashlib.sha256(FILES[SECOND]).hexdigest()


@pytest.mark.slow
def test_raw_files_can_be_deleted_and_are_then_fetched_only_on_request(study, provider):
    provider.files[f"ais-{DAYS[0]}.csv"] = gzip.compress(FILES[f"ais-{DAYS[0]}.csv"])
    provider.files[SECOND] = b"not,what\nwe,expected\n"
    del provider.files[f"ais-{DAYS[2]}.csv"]
    name_source(study, provider.url, "delete_raw = true\nbbox = [10, 56, 13, 58]")
    assert searisk("run", study.root).returncode == 0
    assert list(held(study)) == [SECOND]
    assert (round(study.distance_nm()), study.drops()) == (20, {"outside_bbox": 19})
    provider.files = FILES
    assert searisk("backfill", study.root, "--from", DAYS[0], "--to", DAYS[2]).returncode == 0
    assert (round(study.distance_nm()), len(provider.asked)) == (40, 4)
    searisk("fetch", study.root, "--again", "--from", DAYS[1], "--to", DAYS[1])
    assert held(study) == {SECOND: FILES[SECOND]} and len(provider.asked) == 5


def test_a_folder_is_a_source_too(study, tmp_path):
    name_source(study, tmp_path / "share")
    assert fetch(study) == {} and "folder is not there" in study.notes()
    (tmp_path / "share").mkdir()
    for name, content in FILES.items():
        (tmp_path / "share" / name).write_bytes(content)
    assert fetch(study) == FILES


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://localhost/{day:%Y%m}.zip", "name the day"),
        (f"http://me:{SECRET}@localhost/{{day}}", ".netrc"),
        ("ftp://localhost/{day}", "must start"),
        ("/{date}", "only {day}"),
    ],
)
def test_an_address_that_cannot_work_is_refused(study, url, cause):
    study.settings(f"[[sources]]\nname = 'a'\nstart = 2024-06-01\nurl = '{url}'")
    result = searisk("fetch", study.root)
    assert result.returncode == 2 and cause in result.stderr and SECRET not in result.stderr


def test_each_day_gets_a_file_of_its_own_under_the_providers_name():
    def file(**source):
        return Day(SourceSettings(name="a", start=date(2024, 6, 1), **source), date(2024, 6, 1)).file

    assert file(preset="nsidc") == "inputs/ice/a/N_20240601_concentration_v4.0.tif"
    assert file(url="/{day:%Y/%m/%d}.csv") == "inputs/ais/a/2024-06-01-01.csv"


@pytest.mark.slow
def test_an_s3_bucket_is_read_with_the_keys_of_the_environment(study, tmp_path, monkeypatch):
    weed = server_program("weed")
    sockets = {
        f"{one}.port{kind}": socket.create_server(("127.0.0.1", 0))
        for one in ("master", "volume", "filer", "s3")
        for kind in ("", ".grpc")
    }
    ports = {name: one.getsockname()[1] for name, one in sockets.items()}
    for one in sockets.values():
        one.close()
    keys = {"name": "me", "credentials": [{"accessKey": "me", "secretKey": SECRET}], "actions": ["Admin"]}
    (tmp_path / "s3.json").write_text(json.dumps({"identities": [keys]}))
    options = ports | {
        "dir": tmp_path, "ip": "127.0.0.1", "ip.bind": "127.0.0.1", "s3": "true", "s3.config": tmp_path / "s3.json",
        "s3.port.iceberg": 0, "master.telemetry": "false", "master.volumeSizeLimitMB": 8, "master.peers": "none",
    }  # fmt: skip
    for name, value in {
        "AWS_ACCESS_KEY_ID": "me", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{ports['s3.port']}", "no_proxy": "*",
    }.items():  # fmt: skip
        monkeypatch.setenv(name, value)
    client = boto3.Session().client("s3")

    def has_bucket():
        assert server.poll() is None
        with suppress(BotoCoreError, ClientError):
            return client.create_bucket(Bucket="feed")

    server = subprocess.Popen([weed, "server", *(f"-{name}={value}" for name, value in options.items())], cwd=tmp_path)
    try:
        wait_until(has_bucket)
        for name, content in FILES.items():
            client.put_object(Bucket="feed", Key=name, Body=content)
        name_source(study, "s3://feed", period=f"start = {DAYS[0]}\nend = 2024-06-04")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
        assert fetch(study) == {} and "403" in study.notes()
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        assert fetch(study) == FILES and "no file for 2024-06-04" in study.notes()
    finally:
        server.kill()
        server.wait()


@pytest.mark.slow
def test_a_live_server_picks_up_a_day_that_appears_later(study, provider):
    name_source(study, provider.url, "[operation]\ncron = '* * * * *'\nsensor_interval_s = 1", f"start = {YESTERDAY}")
    server = subprocess.Popen(command("serve", study.root, "--port", free_port()))
    try:
        wait_until(lambda: provider.asked)
        provider.files[f"ais-{YESTERDAY}.csv"] = day_file(YESTERDAY)
        wait_until((study.root / "releases/LATEST").exists, every_s=1)
    finally:
        server.terminate()
        server.wait(60)
    assert pl.read_parquet(study.latest() / "ice_exposure.parquet")["distance_nm"].sum() == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize(("validator", "requests"), [({}, 2), ({"ETag": '"another"'}, 3)])
def test_a_resumed_download_is_kept_unless_the_answer_names_another_version(study, provider, validator, requests):
    def rest(handler, body):
        start = int(handler.headers["Range"][6:-1])
        handler.answer(206, body[start:], {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"} | validator)

    provider.faults[SECOND] += [breaks_off, rest]
    name_source(study, provider.url)
    assert fetch(study) == FILES
    assert [name for name, *_ in provider.asked].count(SECOND) == requests


@pytest.mark.parametrize(
    "refusal",
    [status(301, x_amz_bucket_region="eu-north-1"), status(400, b"<Error><Region>eu-north-1</Region></Error>")],
)
def test_a_bucket_in_another_region_is_asked_again_there(study, provider, monkeypatch, refusal):
    for name, value in {
        "AWS_ACCESS_KEY_ID": "me", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": provider.url,
    }.items():  # fmt: skip
        monkeypatch.setenv(name, value)
    provider.files = {f"bucket/{name}": body for name, body in FILES.items()}
    provider.faults[f"bucket/{SECOND}"].append(refusal)
    name_source(study, "s3://bucket")
    assert fetch(study) == FILES
    assert ["eu-north-1" in path for name, _, _, path in provider.asked if SECOND in name] == [False, True]
