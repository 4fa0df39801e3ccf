"""Our network beside what Xu and Kim (2024) publish."""

import polars as pl

from searisk.models.bn import BayesianNetwork
from searisk.models.escort.assessment import EscortModel
from searisk.models.escort.network import data_file


def at_the_papers_waypoints(network: BayesianNetwork) -> pl.DataFrame:
    paper = data_file("paper")
    voyage = paper["voyage"]
    everywhere = {name: state for name, state in paper["base"].items() if name not in voyage["from_priors"]}
    rows = []
    for own, radio in zip(pl.DataFrame(voyage["waypoints"]).to_dicts(), voyage["radio_failure"], strict=True):
        failures = {"ship_radar": voyage["radar_failure"], "ship_radio": radio, "icebreaker_radio": radio}
        model = EscortModel(network.with_priors({name: (value, 1 - value) for name, value in failures.items()}))
        rows.append(model.assess(pl.DataFrame([everywhere | voyage["everywhere"] | own])))
    return pl.concat(rows).with_row_index("waypoint", 1)


def findings(network: BayesianNetwork) -> dict[str, bool]:
    """Whether each of the paper's findings holds."""
    model, voyage = EscortModel(network), at_the_papers_waypoints(network)
    ranked = {name: own["node"].to_list() for (name,), own in model.sensitivity().group_by("outcome")}
    advice = model.distance_advice()
    change = pl.col("besetting_probability", "collision_probability").diff()
    further, foggier = (advice.select(change.over("ice", other)).drop_nulls() for other in ("visibility", "distance"))
    balanced = {(row["ice"], row["visibility"]): row["balanced_distance"] for row in advice.to_dicts()}
    return {
        "Ice concentration matters most for besetting": ranked["besetting"][0] == "ice_concentration",
        "Distance comes second for besetting": ranked["besetting"][1] == "distance",
        "Distance matters most for collision": ranked["collision"][0] == "distance",
        "Besetting rises with distance": (further["besetting_probability"] > 0).all(),
        "Collision falls with distance": (further["collision_probability"] < 0).all(),
        "Low visibility raises collision": (foggier["collision_probability"] > 0).all(),
        "Besetting stays within 5 points of 30 % on the voyage": voyage["besetting_probability"]
        .is_between(0.25, 0.35)
        .all(),
        "Collision peaks at waypoints 2 and 5": set(voyage.top_k(2, by="collision_probability")["waypoint"]) == {2, 5},
        "The balance lies at a long distance in light ice": balanced["light", "good"]
        == balanced["light", "low"]
        == "long",
        "It lies closer in severe ice with good visibility": balanced["severe", "good"] != "long",
    }
