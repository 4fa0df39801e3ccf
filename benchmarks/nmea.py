"""Reading NMEA, beside pyais decoding the same file on one core and keeping nothing."""

import tempfile
import time
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
from pyais import encode_dict
from pyais.stream import FileReaderStream

from searisk.readers.ais.reports import read_ais
from searisk.warehouse.settings.ingest import AisLayout

MESSAGES = 500_000


def write_log(path: Path) -> None:
    """One message in twenty is static, and has two parts."""
    rng, kinds = np.random.default_rng(1), []
    for number in range(2000):
        position = {"type": 1, "lat": rng.uniform(54, 58), "lon": rng.uniform(8, 14), "speed": rng.uniform(0, 20)}
        said = position if number % 20 else {"type": 5, "shipname": "SYNTHETIC", "to_bow": 90}
        kinds.append(encode_dict({"mmsi": 200_000_001 + number, **said}, sentence_type="VDM"))
    with path.open("w") as file:
        for number in range(MESSAGES):
            tag = f"c:{1_464_782_400 + number // 20}"
            file.writelines(f"\\{tag}*{reduce(xor, tag.encode()):02X}\\{line}\n" for line in kinds[number % 2000])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_log(path := Path(name, "log.nmea"))
        start = time.process_time()
        decoded = sum(1 for message in FileReaderStream(str(path)) if message.decode())
        theirs_s, start = time.process_time() - start, time.process_time()
        read = read_ais(path, AisLayout(), Path(name)).rows_read
        ours_s = time.process_time() - start
    print(f"Messages per CPU second: pyais {decoded / theirs_s:,.0f}, searisk {read / ours_s:,.0f}")
    print(f"searisk runs at {theirs_s / ours_s:.0%} of pyais's rate")


if __name__ == "__main__":
    main()
