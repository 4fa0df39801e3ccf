"""What Dagster's own tools load. SEARISK_STUDY names the study; the default is the folder `demo`."""

import os
from pathlib import Path

import dagster as dg

from searisk.pipelines.deployment import study_definitions


def build_definitions(folder: Path) -> dg.Definitions:
    # Stages take turns at the study's lock, so a process for each would only cost time.
    return dg.Definitions.merge(study_definitions(folder), dg.Definitions(executor=dg.in_process_executor))


defs = build_definitions(Path(os.environ.get("SEARISK_STUDY", "demo")).resolve())
