"""The asset graph, and the jobs that materialize its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import dagster as dg

from searisk.assets.machinery import Stage
from searisk.assets.machinery.catalog import DAILY_STAGES, INPUT_STAGES, RESULT_STAGES, STAGES
from searisk.assets.machinery.dagster_adapter import StudyResource, stage_asset
from searisk.assets.release.stages import Release
from searisk.assets.sources.stages import Sources


class Job(NamedTuple):
    stages: Sequence[type[Stage]]
    description: str


JOBS = {
    "fetch_sources": Job((Sources,), "Get the days that the sources have and the study lacks."),
    "read_inputs": Job(INPUT_STAGES, "Read new and changed input files."),
    "process_months": Job(DAILY_STAGES, "Recompute the stale days of some months."),
    "publish_results": Job((*RESULT_STAGES, Release), "Recompute stale results, and publish them if they changed."),
}


def asset_definitions(study: StudyResource | dg.ResourceDefinition) -> dg.Definitions:
    return dg.Definitions(
        assets=[*map(stage_asset, STAGES), stage_asset(Release)],
        jobs=[
            dg.define_asset_job(name, [stage.name for stage in stages], description=description)
            for name, (stages, description) in JOBS.items()
        ],
        resources={"study": study},
        executor=dg.in_process_executor,
    )
