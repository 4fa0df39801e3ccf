"""Where a study fetches its own inputs."""

import re
from datetime import date
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from searisk.warehouse.settings.ingest import Box
from searisk.warehouse.settings.section import NotNegative, Positive, Section

VARIABLE = re.compile(r"\$\{(\w+)\}")
_DANISH = "https://s3.eu-central-1.amazonaws.com/aisdata.ais.dk"
_PRESETS = {
    # Older days move into a folder for their year.
    "dma": ("ais", f"{_DANISH}/aisdk-{{day}}.zip", f"{_DANISH}/{{day:%Y}}/aisdk-{{day}}.zip"),
    "marine_cadastre": ("ais", "https://noaaocm.blob.core.windows.net/ais/csv2/csv{day:%Y}/ais-{day}.csv.zst"),
    "nsidc": (
        "ice",
        "https://noaadata.apps.nsidc.org/NOAA/G02135/north/daily/geotiff/{day:%Y/%m_%b}/"
        "N_{day:%Y%m%d}_concentration_v4.0.tif",
    ),
    "osi_saf": (
        "ice",
        "https://thredds.met.no/thredds/fileServer/osisaf/met.no/ice/conc/{day:%Y/%m}/"
        "ice_conc_nh_polstere-100_multi_{day:%Y%m%d}1200.nc",
    ),
    "bremen": (
        "ice",
        "https://data.seaice.uni-bremen.de/amsr2/asi_daygrid_swath/n6250/netcdf/{day:%Y}/"
        "asi-AMSR2-n6250-{day:%Y%m%d}-v5.4.nc",
    ),
}


class SourceSettings(Section):
    """A provider with a file for each day. It needs a `url` or a `preset`."""

    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_ -]*$", examples=["danish"])
    """Also the name of its folder under inputs/ais or inputs/ice."""
    preset: Literal["dma", "marine_cadastre", "nsidc", "osi_saf", "bremen"] | None = Field(
        default=None, examples=["dma"]
    )
    """An open provider."""
    into: Literal["ais", "ice"] = "ais"
    """What its files hold. A preset knows that."""
    url: str | None = Field(default=None, examples=["https://example.org/{day:%Y}/ais-{day:%Y%m%d}.zip"])
    """HTTP, HTTPS, `s3://` or a path. `${NAME}` is taken from the environment, and is recorded as it stands here."""
    start: date = Field(examples=[date(2024, 6, 1)])
    """The first day."""
    end: date | None = Field(default=None, examples=[date(2024, 9, 30)])
    """The last day. Without it, the source follows the present."""
    recent_days: int = Field(default=14, ge=0)
    """A day that is not there is asked for again until it is this old."""
    bbox: Box | None = Field(default=None, examples=[[10.0, 56.5, 12.5, 58.0]])
    """Keep only the AIS within this west, south, east and north."""
    delete_raw: bool = False
    """Delete a file once the store provably holds its rows and the release is published."""

    def addresses(self, day: date) -> list[str]:
        """Where the day's file may be, with no secret filled in."""
        patterns = [self.url] if self.url else _PRESETS[self.preset or ""][1:]
        return [VARIABLE.sub(r"${{\1}}", one).format(day=day) for one in patterns]

    @model_validator(mode="before")
    @classmethod
    def _preset_says_what_it_holds(cls, stated: Any) -> Any:
        preset = _PRESETS.get(str(stated.get("preset"))) if isinstance(stated, dict) else None
        return {"into": preset[0]} | stated if preset else stated

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not (self.url or self.preset):
            raise ValueError("give a url or a preset")
        try:
            days = [self.addresses(date(*one))[0] for one in ((2024, 6, 1), (2024, 6, 2), (2024, 7, 1))]
        except (KeyError, IndexError, ValueError, AttributeError):
            raise ValueError("a url can hold only {day} or the like of {day:%Y%m%d}, and ${NAME}") from None
        if len(set(days)) < len(days):
            raise ValueError("the url must name the day, as in {day:%Y%m%d}")
        if "://" in days[0] and urlsplit(days[0]).scheme not in ("http", "https", "s3", "file"):
            raise ValueError("the url must start with http://, https:// or s3://, or be a path")
        if "@" in urlsplit(days[0]).netloc:
            raise ValueError("a password in the url would be published; put it into .netrc or the environment")
        if self.end and self.end < self.start:
            raise ValueError("start lies after end")
        if self.bbox and self.into != "ais":
            raise ValueError("bbox is only for AIS")
        return self


class FetchSettings(Section):
    """How the sources are asked."""

    at_once: int = Field(default=3, ge=1, le=16)
    """Downloads at a time."""
    timeout_s: Positive = 60
    """How long a server may stay silent."""
    tries: int = Field(default=4, ge=1)
    """How often one run tries to download a file. A try that gets further than the last does not count."""
    wait_s: NotNegative = 1
    """The wait before the second try, which then doubles. A server may ask for up to five minutes instead."""
    min_free_gb: NotNegative = 0.5
    """Disk space to leave, beyond room for a file and for its rows in the store."""
