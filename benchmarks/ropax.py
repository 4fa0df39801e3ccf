"""The RoPax stage with its influence analysis, as a whole command on the paper's case."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "searisk.toml").write_text("[ropax]\nenabled = true\n")
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "searisk.pipelines.cli", "run", folder], check=True, capture_output=True)
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"searisk run with the RoPax stage alone: {time.perf_counter() - start:.1f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
