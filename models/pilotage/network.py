"""From an STPA analysis to its five-layer network (Basnet et al. 2023, Sections 3.2 to 3.6)."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from searisk.models.bn.divorce import divorce
from searisk.models.bn.gates import noisy_or
from searisk.models.bn.network import TRUE_FALSE, BayesianNetwork, Node
from searisk.models.pilotage.analysis import LAYERS, Analysis
from searisk.models.pilotage.form import remote_pilotage_rows

CAVEAT = (
    "The remote pilotage model is that of Basnet et al. (2023), for Finnish fairways, with the causes of UCA2 to UCA23 "
    "reconstructed. Its probabilities are per pilotage and, as published, far above accident statistics."
)


def pilotage_network() -> BayesianNetwork:
    """The paper's remote pilotage case."""
    return stpa_network(Analysis(remote_pilotage_rows()), "remote_pilotage", CAVEAT)


def undivorced_network(analysis: Analysis, name: str = "stpa", caveat: str = "") -> BayesianNetwork:
    nodes = []
    for row in (row for sheet in LAYERS for row in analysis.sheets[sheet]):
        causes, prior = analysis.parents[row["id"]], analysis.priors.get(row["id"])
        gate = (
            np.array([prior.probability, 1 - prior.probability])
            if prior
            else noisy_or([(p, 0) for p in causes.values()])
        )
        source = "; ".join(dict.fromkeys(filter(None, [row["source"], *analysis.sources[row["id"]]])))
        nodes.append(Node(row["id"], TRUE_FALSE, tuple(causes), gate, row["description"], "", source))
    return BayesianNetwork(name, nodes, caveat)


def stpa_network(analysis: Analysis, name: str = "stpa", caveat: str = "") -> BayesianNetwork:
    """Each group is divorced into a submodel. Without any, factors that always act together form the groups."""
    network = undivorced_network(analysis, name, caveat)
    groups = {group: (members, analysis.row(group)["description"]) for group, members in analysis.members.items()}
    for group, (members, label) in (groups or _natural_groups(analysis)).items():
        if members and any(set(members) <= parents.keys() for parents in analysis.parents.values()):
            submodel = (label or group).replace("/", " or ")
            network = divorce(network, group, members, label, submodel)
            network = network.with_nodes(replace(network[member], submodel=submodel) for member in members)
    return network


def _natural_groups(analysis: Analysis) -> dict[str, tuple[list[str], str]]:
    by_effects = defaultdict(list)
    for factor in analysis.priors:
        by_effects[tuple(name for name, parents in analysis.parents.items() if factor in parents)].append(factor)
    found = [members for members in by_effects.values() if len(members) > 1]
    return {f"any_of_{members[0]}_to_{members[-1]}": (members, f"Any of {', '.join(members)}") for members in found}
