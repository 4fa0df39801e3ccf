"""A study in a Dagster deployment of your own."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from searisk.assets.machinery.dagster_adapter import Names, StudyResource
from searisk.pipelines.automation import Automation
from searisk.pipelines.jobs import asset_definitions
from searisk.pipelines.partitions import ANY_MONTH, study_months
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.study import open_study

__all__ = ["study_definitions"]


def study_definitions(folder: str | os.PathLike[str], key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """The study's assets, jobs, schedule and sensor. A prefix goes before every key and name."""
    folder = Path(folder).resolve()
    names = Names((key_prefix,) if isinstance(key_prefix, str) else tuple(key_prefix or ()))
    if not all(re.fullmatch(r"\w+", part, re.ASCII) for part in names.prefix):
        raise UsageError(f"The key prefix {key_prefix!r} may hold only letters from A to Z, digits and underscores.")
    # The sensor reports a fault in the study, and carries on once it is mended.
    settings, months = Settings(), ANY_MONTH
    try:
        settings = (study := open_study(folder)).settings
        months = study_months(study)
    except SeariskError:
        pass
    assets = asset_definitions(StudyResource(folder=str(folder)), names, months, settings.checks.blocking)
    return dg.Definitions.merge(assets, Automation(folder, names).definitions(settings.operation))
