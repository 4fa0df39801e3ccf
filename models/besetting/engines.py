"""Running `besetting.stan`: through CmdStanPy where CmdStan is installed, and through stanli otherwise."""

import hashlib
import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

Engine = Literal["auto", "cmdstan", "stanli"]

CHAINS = 4
_MODEL = Path(__file__).with_name("besetting.stan")
_VARIABLES = (
    "baseline", "slope", "group_effect", "baseline_mean", "slope_mean", "baseline_sd", "slope_sd", "area_sd",
    "class_sd",
)  # fmt: skip
_OLDEST = (2, 37)  # The first CmdStan that CmdStanPy 2 runs.
_MAX_TREE_DEPTH = 12
_INIT_RADIUS = 0.5


@dataclass(frozen=True)
class Sampling:
    seed: int
    warmup: int
    draws: int
    target_acceptance: float


@dataclass(frozen=True)
class Sample:
    draws: dict[str, NDArray[np.float64]]
    """Each variable by chain and draw."""
    divergences: int


def resolve_engine(engine: Engine) -> Engine:
    if engine == "stanli":
        return engine
    import cmdstanpy

    try:
        cmdstanpy.cmdstan_path()
        is_usable = cmdstanpy.__version__.startswith("1.") or (cmdstanpy.cmdstan_version() or _OLDEST) >= _OLDEST
    except ValueError:
        is_usable = False
    if engine == "cmdstan" and not is_usable:
        raise ValueError("CmdStan 2.37 or later is not installed. Get it from conda-forge, or use the engine stanli")
    return "cmdstan" if is_usable else "stanli"


def sample(engine: Engine, data: dict[str, Any], sampling: Sampling) -> Sample:
    return _with_cmdstan(data, sampling) if engine == "cmdstan" else _with_stanli(data, sampling)


def _with_stanli(data: dict[str, Any], sampling: Sampling) -> Sample:
    import stanli

    fit = stanli.Model(stan_file=str(_MODEL), data=data).sample(
        seed=sampling.seed,
        chains=CHAINS,
        warmup=sampling.warmup,
        samples=sampling.draws,
        delta=sampling.target_acceptance,
        max_depth=_MAX_TREE_DEPTH,
        init_radius=_INIT_RADIUS,
        refresh=0,
    )
    return Sample({name: np.asarray(fit.draws(name)) for name in _VARIABLES}, int(np.sum(fit.divergences)))


def _with_cmdstan(data: dict[str, Any], sampling: Sampling) -> Sample:
    import cmdstanpy

    # Its log only repeats the diagnostics that we report.
    cmdstanpy.utils.get_logger().setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as output:
        fit = _compiled_model().sample(
            data=data,
            seed=sampling.seed,
            chains=CHAINS,
            iter_warmup=sampling.warmup,
            iter_sampling=sampling.draws,
            adapt_delta=sampling.target_acceptance,
            max_treedepth=_MAX_TREE_DEPTH,
            inits=_INIT_RADIUS,
            sig_figs=12,
            output_dir=output,
            show_progress=False,
        )
        flat = {name: fit.stan_variable(name) for name in _VARIABLES}
        draws = {name: values.reshape(CHAINS, sampling.draws, *values.shape[1:]) for name, values in flat.items()}
        return Sample(draws, int(np.sum(fit.divergences)))


def _compiled_model() -> Any:
    """Compiled once per model and CmdStan, in the user's cache: the installed package may be read-only."""
    import cmdstanpy

    code = _MODEL.read_text("utf-8")
    key = hashlib.sha256((code + cmdstanpy.cmdstan_path()).encode()).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "searisk" / key
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / _MODEL.name).exists():
            (folder / _MODEL.name).write_text(code, "utf-8")
        return cmdstanpy.CmdStanModel(stan_file=folder / _MODEL.name)
