"""The study's escort network: its own, or the built-in one."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from searisk.assets.escort.stages import EscortNetwork, EscortRisk
from searisk.assets.stage import Stage
from searisk.models.bn import BayesianNetwork, Inference, NetworkError, read_network, write_network
from searisk.models.bn.xdsl import read_xdsl, write_xdsl
from searisk.models.escort import escort_network
from searisk.models.escort.network import require_escort_nodes
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def escort_network_of(stage: Stage) -> BayesianNetwork:
    own = stage.of(EscortNetwork).rows()["xdsl"].to_pylist()
    return read_xdsl(own[-1]) if own else escort_network(stage.settings.escort.parameters)


def write_escort_network(stage: EscortRisk, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    write_network(escort_network_of(stage), folder / "escort.xdsl")


def read_escort_network(path: Path) -> Reading:
    try:
        network = read_network(path)
        require_escort_nodes(network)
        Inference(network)
        return Reading(len(network.nodes), {"escort_network": pa.table({"xdsl": [write_xdsl(network)]})})
    except NetworkError as error:
        raise RefusedFileError(str(error)) from error
