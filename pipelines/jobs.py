"""The asset graph, and the jobs that materialize its parts."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import dagster as dg

from searisk.assets.machinery import Stage
from searisk.assets.machinery.catalog import DAILY_STAGES, INPUT_STAGES, RESULT_STAGES, STAGES
from searisk.assets.machinery.dagster_adapter import Names, StudyResource, asset_names, stage_asset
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


def asset_definitions(
    study: StudyResource | dg.ResourceDefinition,
    names: Names,
    months: dg.PartitionsDefinition,
    blocking: Collection[str],
) -> dg.Definitions:
    stages: tuple[type[Stage], ...] = (*STAGES, Release)
    return dg.Definitions(
        assets=[stage_asset(stage, names, months, blocking) for stage in stages],
        jobs=[
            dg.define_asset_job(
                names.of(name),
                asset_keys(job.stages, names),
                description=job.description,
                executor_def=dg.in_process_executor,
            )
            for name, job in JOBS.items()
        ],
        resources={names.of("study"): study},
    )


def asset_keys(stages: Iterable[type[Stage]], names: Names) -> list[dg.AssetKey]:
    return [names.key(name) for stage in stages for name in asset_names(stage)]
