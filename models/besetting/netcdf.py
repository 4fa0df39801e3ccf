"""Posterior draws as a NetCDF file in ArviZ's InferenceData layout."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from searisk.models.besetting.posterior import DIMENSIONS, Posterior


def write_posterior(path: Path, posterior: Posterior, attributes: Mapping[str, str]) -> None:
    chains, draws = posterior.draws["area_sd"].shape
    coordinates = {
        "chain": np.arange(chains),
        "draw": np.arange(draws),
        "category": np.array(posterior.categories, object),
        "area": np.array(posterior.areas, object),
    }
    # The library gives some characters of a path a meaning.
    with tempfile.TemporaryDirectory() as plain:
        with Dataset(Path(plain, "draws.nc"), "w") as file:
            group = file.createGroup("posterior")
            group.setncatts(dict(attributes))
            for name, values in coordinates.items():
                group.createDimension(name, len(values))
                group.createVariable(name, str if values.dtype == object else "i8", (name,))[:] = values
            for name, values in posterior.draws.items():
                dimensions = ("chain", "draw", *([DIMENSIONS[name]] if name in DIMENSIONS else []))
                group.createVariable(name, "f8", dimensions, zlib=True)[:] = values
        shutil.copyfile(Path(plain, "draws.nc"), path)
