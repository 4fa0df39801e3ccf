"""Reading and writing networks, in the format that a file's suffix names."""

import os
import tempfile
from pathlib import Path

import pyagrum

from searisk.models.bn.agrum import Family, from_agrum, to_agrum
from searisk.models.bn.model_file import ModelFile
from searisk.models.bn.network import BayesianNetwork, NetworkError
from searisk.models.bn.xdsl import read_xdsl, with_identifiers, write_xdsl

_THROUGH_AGRUM = {".bif": "BIF", ".net": "Hugin"}


def read_network(path: str | os.PathLike[str]) -> BayesianNetwork:
    """From our `.toml`, GeNIe's `.xdsl`, `.bif` or Hugin's `.net`."""
    path = Path(path)
    suffix, content = path.suffix.lower(), path.read_bytes()
    if suffix == ".xdsl":
        return read_xdsl(content)
    text = content.decode("utf-8-sig", "replace")
    if suffix == ".toml":
        return ModelFile.parse(text).build()
    if suffix not in _THROUGH_AGRUM:
        raise NetworkError(f"`{suffix}` files are not supported; use .toml, .xdsl, .bif or .net")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, f"network{suffix}")
        plain.write_text(text, "utf-8")
        try:
            return from_agrum(pyagrum.loadBN(str(plain)), path.stem)
        except pyagrum.GumException as error:
            cause = " ".join(str(error).replace(str(plain), path.name).split())[:300]
            raise NetworkError(
                f"it is not a {_THROUGH_AGRUM[suffix]} file of discrete chance nodes ({cause})"
            ) from error


def write_network(network: BayesianNetwork, path: str | os.PathLike[str]) -> None:
    """As `.xdsl`, `.bif` or `.net`. The last two hold every gate as its whole table."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".xdsl":
        path.write_bytes(write_xdsl(network))
        return
    if suffix not in _THROUGH_AGRUM:
        raise NetworkError(f"`{suffix}` files cannot be written; use .xdsl, .bif or .net")
    network = with_identifiers(network)
    nodes = map(network.nodes.__getitem__, network.order)
    tables = [Family(node.name, node.states, node.parents, node.table, node.name) for node in nodes]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, f"network{suffix}")
        pyagrum.saveBN(to_agrum(tables, network.name), str(plain))
        path.write_bytes(plain.read_bytes())
