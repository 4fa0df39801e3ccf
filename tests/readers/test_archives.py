import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
import zstandard

from searisk.readers import limits
from searisk.warehouse.errors import RefusedFileError
from support import read_reports

CSV = b"mmsi,time,lat,lon\n" + b"".join(b"%d,2016-06-01 12:00,60,25\n" % number for number in range(1, 301))


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(**members):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: zstandard.compress(data[:99]) + zstandard.compress(data[99:]),
    "zip": lambda data: zipped(a=data),
    "tar": lambda data: tarred(a=data),
    "gz in tar.xz in zip": lambda data: zipped(a=lzma.compress(tarred(b=gzip.compress(data)))),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_an_archive_is_read_whole_or_not_at_all(tmp_path, kind):
    packed = PACKERS[kind](CSV)
    assert len(read_reports(tmp_path / "whole", packed)[0]) == 300
    with pytest.raises(RefusedFileError, match="cut short"):
        read_reports(tmp_path / "cut", packed[: len(packed) * 2 // 3])


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_stay_in_scratch_and_a_bad_one_is_named(tmp_path, pack):
    members = {
        "../../../a.csv": CSV,
        f"{tmp_path}/b.csv": CSV,
        "c.csv": b"no,table",
        "README.txt": b"x",
        "__MACOSX/._a": b"x",
    }
    rows, reading = read_reports(tmp_path / "x" / "y", pack(**members))
    assert len(rows) == 600 and list(reading.refused) == ["c.csv"] and not reading.warning
    assert list(tmp_path.rglob("[ab].csv")) == []


def test_the_limits_end_in_a_refusal(tmp_path, monkeypatch):
    nested = CSV
    for _ in range(5):
        nested = gzip.compress(nested)
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 10)
    cases = {
        "nested more than 4 deep": nested,
        "200 times": zstandard.compress(bytes(300 << 20)),
        "more than 10 files": zipped(**{f".{number}": b"" for number in range(11)}),
        "a line of over": CSV + b"x" * (3 << 20),
        "first line has over": b"x" * (3 << 20),
    }
    for message, content in cases.items():
        with pytest.raises(RefusedFileError, match=message):
            read_reports(tmp_path / message, content)
