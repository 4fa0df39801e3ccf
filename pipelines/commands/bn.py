"""Asking a Bayesian network, built in or from a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import polars as pl
import typer

from searisk.models import bn
from searisk.models.bn import BayesianNetwork, Inference, NetworkError, read_network, write_network
from searisk.models.pilotage.network import stpa_network
from searisk.pipelines.commands.output import print_lines, print_records
from searisk.pipelines.commands.pilotage import read_analysis
from searisk.readers.typed_cells import read_cells
from searisk.readers.vocabulary import simplified
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError

_BUILT_IN = ("pilotage", "escort", "ropax")
Model = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="pilotage, escort, ropax, a .toml, .xdsl, .bif or .net file, or STPA tables."),
]
Evidence = Annotated[
    list[str] | None,
    typer.Option("--evidence", "-e", metavar="NODE=STATE", help="Or likelihoods, as NODE=a:0.8,b:0.2. Repeatable."),
]


def query(
    model: Model,
    evidence: Evidence = None,
    node: Annotated[list[str] | None, typer.Option(metavar="NODE", help="Show only this node. Repeatable.")] = None,
    rows: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="One query for each row of a table whose columns are nodes.")
    ] = None,
) -> None:
    network, given = _load(model), _parse_evidence(evidence or ())
    if rows and (given or not node):
        raise UsageError("--rows needs --node, and takes all evidence from the table.")
    with _as_usage_error():
        inference = Inference(network)
        if rows:
            cases = _read_cases(rows, network)
            _print(cases.hstack(inference.posteriors_by_row(cases, node or ())))
        else:
            _print(inference.posteriors(given, node or ()))


def sensitivity(
    model: Model,
    target: Annotated[str, typer.Argument(metavar="NODE[=STATE]", help="The target; its first state by default.")],
    method: Annotated[
        Literal["tornado", "vptn", "values", "information"],
        typer.Option(help="Priors up and down; roots in each state; derivatives; mutual information."),
    ] = "tornado",
    change: Annotated[float, typer.Option(min=0, max=1, help="The tornado's relative change.")] = 0.1,
    evidence: Evidence = None,
) -> None:
    network, given = _load(model), _parse_evidence(evidence or ())
    node, _, state = target.partition("=")
    with _as_usage_error():
        state = state or network[node].states[0]
        if method == "tornado":
            _print(bn.tornado(network, node, state, given, change=change))
        elif method == "information":
            _print(bn.mutual_information(network, node, given))
        else:
            _print((bn.vptn if method == "vptn" else bn.sensitivity_values)(network, node, state, given))


def export(
    model: Model,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .xdsl file for GeNIe, .bif, or .net for Hugin.")],
) -> None:
    network = _load(model)
    if out.exists() and Path(model).exists() and out.samefile(model):
        raise UsageError("--out names the model's own file.")
    with _as_usage_error():
        write_network(network, out)
    print_lines([("Wrote", f"{len(network.nodes)} nodes to {out}")])


@contextmanager
def _as_usage_error() -> Iterator[None]:
    try:
        yield
    except NetworkError as error:
        raise UsageError(f"{str(error)[0].upper()}{str(error)[1:]}.") from error


def _load(model: str) -> BayesianNetwork:
    path = Path(model)
    network: BayesianNetwork
    if model in _BUILT_IN:
        network = getattr(import_module(f"searisk.models.{model}"), f"{model}_network")()
    elif not path.exists():
        raise UsageError(f"`{model}` is no file, and none of {', '.join(_BUILT_IN)}.")
    else:
        try:
            is_stpa = path.is_dir() or path.suffix.lower() == ".xlsx"
            network = stpa_network(read_analysis(path)) if is_stpa else read_network(path)
        except NetworkError as error:
            raise SeariskError(f"{path} was refused: {error}.") from error
    print_lines([("Warning", network.caveat)] if network.caveat else [])
    return network


def _parse_evidence(texts: Sequence[str]) -> dict[str, str | dict[str, float]]:
    found: dict[str, str | dict[str, float]] = {}
    for text in texts:
        node, _, state = (part.strip() for part in text.partition("="))
        if node in found:
            raise UsageError(f"There is evidence on `{node}` twice.")
        try:
            pairs = (part.rsplit(":", 1) for part in state.split(","))
            found[node] = {name: float(value) for name, value in pairs} if ":" in state or not state else state
        except ValueError as error:
            raise UsageError(f"--evidence must be like NODE=STATE or NODE=a:0.8,b:0.2, and is `{text}`.") from error
    return found


def _read_cases(path: Path, network: BayesianNetwork) -> pl.DataFrame:
    try:
        cells = read_cells(path, set(map(simplified, network.nodes)))
    except RefusedFileError as error:
        raise SeariskError(f"{path} was refused: {error}.") from error
    names = [network[name].name for name in cells.header]
    if len(set(names)) < len(names):
        raise SeariskError(f"{path} was refused: two of its columns are the same node.")
    return pl.DataFrame(cells.rows, dict.fromkeys(names, pl.String), orient="row")


def _print(rows: pl.DataFrame) -> None:
    print_records(rows.columns, rows.iter_rows())
