"""What Dagster's own tools load. SEARISK_STUDY names the study; the default is the folder `demo`."""

import os
from pathlib import Path

import dagster as dg

from searisk.assets.machinery.dagster_adapter import StudyResource
from searisk.pipelines.automation import backfill, change_sensor, daily_schedule, run_study
from searisk.pipelines.jobs import asset_definitions
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.settings.operation import OperationSettings
from searisk.warehouse.study import open_study


def build_definitions(folder: Path) -> dg.Definitions:
    try:
        settings = open_study(folder).settings.operation
    except SeariskError:
        settings = OperationSettings()  # The sensor reports the fault, and carries on once it is mended.
    automation = dg.Definitions(
        jobs=[run_study, backfill], schedules=[daily_schedule(settings)], sensors=[change_sensor(folder, settings)]
    )
    return dg.Definitions.merge(asset_definitions(StudyResource(folder=str(folder))), automation)


defs = build_definitions(Path(os.environ.get("SEARISK_STUDY", "demo")).resolve())
