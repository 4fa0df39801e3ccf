"""The study's escort network: its own, or the built-in one."""

from pathlib import Path

import pyarrow as pa

from searisk.assets.machinery import Given, Output
from searisk.models.bn import BayesianNetwork, Inference, NetworkError, read_network, write_network
from searisk.models.bn.xdsl import read_xdsl, write_xdsl
from searisk.models.escort import escort_network
from searisk.models.escort.network import require_escort_nodes
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def escort_network_of(given: Given) -> BayesianNetwork:
    own = given.rows("escort_network")["xdsl"].to_pylist()
    return read_xdsl(own[-1]) if own else escort_network(given.settings.escort.parameters)


def write_escort_network(given: Given, output: Output, folder: Path) -> None:
    write_network(escort_network_of(given), folder / "escort.xdsl")


def read_escort_network(path: Path) -> Reading:
    try:
        network = read_network(path)
        require_escort_nodes(network)
        Inference(network)
        return Reading(len(network.nodes), {"escort_network": pa.table({"xdsl": [write_xdsl(network)]})})
    except NetworkError as error:
        raise RefusedFileError(str(error)) from error
