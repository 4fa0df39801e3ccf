import pytest

from searisk.models.bn import Inference, NetworkError, tornado
from searisk.models.pilotage import pilotage_network
from searisk.models.pilotage.analysis import Analysis
from searisk.models.pilotage.form import Row, remote_pilotage_rows
from searisk.models.pilotage.network import stpa_network, undivorced_network
from searisk.models.pilotage.priors import agreement, kendalls_w

TABLE_12 = {
    "L": [0.014, 0.055, 0, 0.172, 0.028, 0.045, 0.327], "A": [0.221, 0.031], "I": [0.218], "H": [0.407, 0.004, 0.207],
    "UCA": [0.204, 0.194, 0.204, 0.276, 0.284, 0.284, 0.18, 0.188, 0.188, 0.168, 0.255, 0.193, 0.146, 0.146, 0.146,
            0.003, 0.001, 0.003, 0.003, 0.004, 0.004, 0.004, 0.004],
}  # fmt: skip
TABLE_A5 = [0.025, *[0.005] * 5, 0.01, 0.01, 0.02, 0.01, 0.1, 0.01, 0.075, *[0.015] * 5, 0.01, 0.002, 0.01, 0.1, 0.02]


def true(network, **evidence):
    return dict(Inference(network).posteriors(evidence).filter(state="true").select("node", "probability").rows())


def changed(sheet, line, **cells):
    return [
        Row(sheet, line, row.cells | cells) if (row.sheet, row.line) == (sheet, line) else row
        for row in remote_pilotage_rows()
    ]


def test_every_value_of_table_12_is_met():
    ours = true(pilotage_network())
    printed = {f"{prefix}{number}": value for prefix, own in TABLE_12.items() for number, value in enumerate(own, 1)}
    assert {name: ours[name] for name in printed} == pytest.approx(printed, abs=0.001)


def test_the_evidence_case_is_that_of_h1():
    given = true(pilotage_network(), H1="true")
    assert (given["A1"], given["L1"]) == pytest.approx((0.544, 0.034), abs=0.001)
    assert true(pilotage_network(), H2="true")["A1"] == pytest.approx(0.552, abs=0.001)


def test_the_tornado_orders_are_the_papers():
    life, delay = (tornado(pilotage_network(), node, "true").head(3) for node in ("L1", "I1"))
    assert life["node"].to_list() == ["SCF11", "SCF22", "SCF13"]
    assert delay["node"].to_list() == ["SCF11", "SCF1", "SCF9"]
    assert (life["with_lower"][0], life["with_higher"][0]) == pytest.approx((0.0136, 0.0141), abs=1e-4)
    assert (delay["with_lower"][0], delay["with_higher"][0]) == pytest.approx((0.210, 0.226), abs=1e-3)


def test_the_experts_levels_give_table_a5_and_kendalls_w():
    analysis = Analysis(remote_pilotage_rows())
    assert [prior.probability for prior in analysis.priors.values()][:23] == pytest.approx(TABLE_A5)
    assert kendalls_w(list(analysis.levels.values())) == pytest.approx(0.9562101, abs=5e-8)
    assert analysis.warnings == []
    assert (kendalls_w([[1, 2], [2, 1]]), kendalls_w([[2, 2], [2, 2]]), kendalls_w([[1], [2]])) == (0, None, None)
    assert [agreement(w) for w in (0.71, 0.7, 0.5, 0.49)] == ["good", "medium", "medium", "poor"]


def test_without_groups_the_factors_that_act_together_are_divorced_and_nothing_changes():
    """The case with only its last eleven actions, which is small enough to compute undivorced."""
    gone = {f"UCA{number}" for number in range(1, 13)}
    rows = [
        Row(row.sheet, row.line, row.cells | {"group": "", "causes": causes})
        for row in remote_pilotage_rows()
        if row.sheet != "groups" and not gone & {row["id"], row["unsafe_control_action"]}
        for causes in [row["causes"].replace("INT3", "SCF13 SCF14 SCF15").replace("INT4", "SCF24 SCF25 SCF26 SCF32")]
    ]
    analysis = Analysis(rows)
    before, after = true(undivorced_network(analysis), L4="true"), true(stpa_network(analysis), L4="true")
    assert after.keys() - before.keys() == {"any_of_SCF13_to_SCF15", "any_of_SCF25_to_SCF26"}
    assert {name: after[name] for name in before} == pytest.approx(before)
    assert "SCF1 is in no scenario" in analysis.warnings and "CA1 has no unsafe control action" in analysis.warnings


@pytest.mark.parametrize(("failures", "probability"), [("3", 3 / 999), ("0", 0.0005)])
def test_a_prior_from_counts_is_never_zero(failures, probability):
    analysis = Analysis(changed("causal_factors", 29, probability="", failures=failures, trials="999"))
    assert analysis.priors["SCF28"].probability == pytest.approx(probability)


@pytest.mark.parametrize(
    ("sheet", "cells", "message"),
    [
        ("unsafe_control_actions", {"hazards": "H4"}, "unsafe_control_actions, line 2: hazards names `H4`"),
        ("unsafe_control_actions", {"hazards": ""}, "line 2: hazards is blank"),
        ("scenarios", {"causes": "H1"}, "`H1`, which is not in causal_factors or groups"),
        ("links", {"probability": "53.85"}, "links, line 2: probability must be a number from 0 to 1"),
        ("links", {"to": "L1"}, "`L1`, which is not in accidents"),
        ("links", {"to": "A2"}, "links, line 3: H1 is already linked to A2"),
        ("losses", {"id": "l 2"}, "the id L2 is also on losses, line 2"),
        ("losses", {"id": "L9"}, "nothing leads to L9"),
        ("causal_factors", {"probability": "0.1"}, "give one of"),
        ("ratings", {"expert_2": "5"}, "a level from 1 to 4"),
    ],
)
def test_a_break_in_traceability_is_named_with_its_line(sheet, cells, message):
    with pytest.raises(NetworkError, match=message):
        Analysis(changed(sheet, 2, **cells))
