"""What Dagster's own tools load. SEARISK_STUDY names the study; the default is the folder `demo`."""

import os
from pathlib import Path

from searisk.pipelines.jobs import build_definitions

defs = build_definitions(Path(os.environ.get("SEARISK_STUDY", "demo")).resolve())
