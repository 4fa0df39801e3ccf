"""A study's settings as a whole, and reading them from `searisk.toml`."""

import difflib
import tomllib
from pathlib import Path
from typing import Literal

from pydantic import ValidationError, field_validator
from pydantic_core import ErrorDetails

from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.accidents import AccidentSettings
from searisk.warehouse.settings.alerts import AlertSettings
from searisk.warehouse.settings.besetting import BesettingSettings, CandidateSettings
from searisk.warehouse.settings.collision import CollisionSettings, VerificationSettings
from searisk.warehouse.settings.encounters import EncounterSettings, TrackCollisionSettings
from searisk.warehouse.settings.escort import EscortSettings
from searisk.warehouse.settings.grounding import GroundingSettings
from searisk.warehouse.settings.ice import IceSettings
from searisk.warehouse.settings.legs import NetworkSettings
from searisk.warehouse.settings.operation import CheckSettings, ComputeSettings, OperationSettings
from searisk.warehouse.settings.pilotage import PilotageSettings
from searisk.warehouse.settings.polaris import PolarisSettings
from searisk.warehouse.settings.release import ReleaseSettings, ReportSettings
from searisk.warehouse.settings.ropax import RopaxSettings
from searisk.warehouse.settings.scenarios import BASELINE, Scenario
from searisk.warehouse.settings.section import Section, section_type
from searisk.warehouse.settings.sources import FetchSettings, SourceSettings
from searisk.warehouse.settings.tracks import AisSettings, DensitySettings, VesselSettings


class StudySettings(Section):
    """What the study is."""

    title: str = "searisk study"
    """Title of the releases."""
    synthetic: bool = False
    """The inputs are made up. Every result table and the release then say so."""
    built_in_areas: tuple[Literal["Arctic", "Baltic"], ...] = ("Arctic",)
    """The seas that are named where there is no inputs/areas.geojson. `searisk init` writes both."""


class Settings(Section):
    study: StudySettings = StudySettings()
    seasons: dict[str, tuple[int, ...]] = {
        "spring": (3, 4, 5, 6),
        "summer": (7, 8, 9),
        "autumn": (10, 11),
        "winter": (12, 1, 2),
    }
    """Each season's months in order, every month once. A season is named by the year in which it ends."""
    sources: tuple[SourceSettings, ...] = ()
    fetch: FetchSettings = FetchSettings()
    ais: AisSettings = AisSettings()
    vessels: VesselSettings = VesselSettings()
    ice: IceSettings = IceSettings()
    besetting: BesettingSettings = BesettingSettings()
    besetting_candidates: CandidateSettings = CandidateSettings()
    polaris: PolarisSettings = PolarisSettings()
    network: NetworkSettings = NetworkSettings()
    collision: CollisionSettings = CollisionSettings()
    encounters: EncounterSettings = EncounterSettings()
    track_collisions: TrackCollisionSettings = TrackCollisionSettings()
    grounding: GroundingSettings = GroundingSettings()
    scenarios: tuple[Scenario, ...] = ()
    accidents: AccidentSettings = AccidentSettings()
    density: DensitySettings = DensitySettings()
    verification: VerificationSettings = VerificationSettings()
    ropax: RopaxSettings = RopaxSettings()
    escort: EscortSettings = EscortSettings()
    pilotage: PilotageSettings = PilotageSettings()
    checks: CheckSettings = CheckSettings()
    releases: ReleaseSettings = ReleaseSettings()
    report: ReportSettings = ReportSettings()
    alerts: AlertSettings = AlertSettings()
    operation: OperationSettings = OperationSettings()
    compute: ComputeSettings = ComputeSettings()

    @field_validator("sources")
    @classmethod
    def _names_differ(cls, sources: tuple[SourceSettings, ...]) -> tuple[SourceSettings, ...]:
        if len({one.name.lower() for one in sources}) < len(sources):
            raise ValueError("each needs a name of its own")
        return sources

    @field_validator("scenarios")
    @classmethod
    def _scenarios_differ(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        if len({BASELINE, *(one.name for one in scenarios)}) <= len(scenarios):
            raise ValueError(f"each needs a name of its own, other than `{BASELINE}`")
        return scenarios

    @field_validator("seasons")
    @classmethod
    def _seasons_tile_the_year(cls, seasons: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        if sorted(month for months in seasons.values() for month in months) != list(range(1, 13)):
            raise ValueError("each month from 1 to 12 must be in exactly one season")
        for name, months in seasons.items():
            if not months or any(month != (months[0] + i - 1) % 12 + 1 for i, month in enumerate(months)):
                raise ValueError(f"the months of {name} must follow one another, such as [12, 1, 2]")
        return seasons


def load_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except UnicodeDecodeError as error:
        raise UsageError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from error
    except ValidationError as error:
        raise UsageError(f"{path}: " + "; ".join(_explain(fault) for fault in error.errors())) from error


def _explain(fault: ErrorDetails) -> str:
    names = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
    setting = ".".join(names)
    if fault["type"] != "extra_forbidden":
        return f"setting `{setting}`: {fault['msg'].removeprefix('Value error, ')}"
    section: type[Section] = Settings
    for name in names[:-1]:
        section = section_type(section.model_fields[name].annotation) or section
    known = list(section.model_fields)
    if close := difflib.get_close_matches(names[-1], known, n=1):
        return f"unknown setting `{setting}` (did you mean `{close[0]}`?)"
    return f"unknown setting `{setting}` (known here: {', '.join(known)})"
