import io

import openpyxl
import polars as pl
import pytest

from searisk.models.bn import Inference, read_network
from searisk.warehouse.errors import UsageError
from support import place, searisk, voyage

LIFT = {
    "Losses": "ID;Description\nL1;Load lost\n",
    "accidents": "id,description\nA1,Load falls\n",
    "hazards": "id,description\nH1,Load is loose\n",
    "Unsafe control actions": "id,hazards\nUCA-1,h1\n",
    "scenarios": "id,unsafe control action,causes\nS1,UCA 1,Worn sling\nS2,uca1,F2\n",
    "causal_factors": "id;description;probability;failures;trials\nF1;Worn sling;0,1;;\nF2;Haste;;1;5\n",
    "links": "from,to,probability\nH1,A1,50 %\nA1,L1,0.5\n",
}


def probability(study, node):
    return study.table("pilotage_risk").filter(node=node)["probability"].item()


@pytest.mark.slow
def test_switched_on_it_runs_without_any_input_and_answers_what_a_pilot_asks(study):
    study.publish()
    assert study.releases() == []
    study.settings("[pilotage]\nenabled = true")
    study.publish()
    assert study.table("pilotage_risk").filter(layer="loss")["node"].to_list()[:4] == ["L7", "L4", "L2", "L6"]
    network = read_network(study.latest() / "pilotage.xdsl")
    gyro = study.table("pilotage_single_failures").filter(factor="SCF28")
    direct = Inference(network).posteriors({"SCF28": "true"}, gyro["node"].to_list()).filter(state="true")
    assert gyro["probability"].to_list() == pytest.approx(direct["probability"].to_list())
    assert study.table("pilotage_uncertainty").select("aspect", "rating").row(-1) == ("overall", "medium")
    assert study.table("pilotage_table_sizes")["entries"].is_sorted(descending=True)
    assert "reconstructed" in study.notes()


@pytest.fixture
def lift(study):
    for name, text in LIFT.items():
        study.write(f"stpa/{name}.csv", text)
    return study


def test_a_study_runs_its_own_analysis_and_a_broken_one_gives_no_numbers(lift):
    lift.publish()
    assert probability(lift, "L1") == pytest.approx(0.25 * (1 - 0.9 * 0.8))
    assert "H1 has no constraint" in lift.notes() and "Basnet" not in lift.notes()
    lift.write("stpa/links.csv", "from,to,probability\nH1,A2,0.5\n")
    lift.publish()
    assert not (lift.latest() / "pilotage_risk.csv").exists()
    assert "links, line 2: to names `A2`" in lift.notes()


def test_priors_can_be_set_and_updated_with_counts(lift):
    count = '[[pilotage.counts]]\nfactor = "F2"\nfailures = 2\npilotages = 100\n'
    lift.settings("[pilotage]\npriors = { f1 = 0 }\n" + 2 * count)
    lift.compute("pilotage_yearly")
    assert probability(lift, "H1") == pytest.approx((1 + 4) / (5 + 200))
    assert lift.table("pilotage_factors")["prior_basis"].to_list() == ["settings", "updated"]
    assert lift.table("pilotage_single_failures").filter(factor="F1", node="L1")["probability"].item() == pytest.approx(
        0.25
    )
    lift.settings("[pilotage]\npriors = { F3 = 0.1 }")
    with pytest.raises(UsageError, match="F3"):
        lift.compute("pilotage_yearly")


def test_controls_are_ranked_by_risk_removed_per_cost(lift):
    lift.settings("""[pilotage]
    loss_weights = { L1 = 4 }
    controls = [
        { name = "new slings", cost = 10, reduces = { F1 = 1 } },
        { name = "rest", cost = 5, reduces = { F2 = 0.25 } },
    ]
    """)
    lift.compute("pilotage_yearly")
    assert lift.table("pilotage_controls").select("rank", "control", "removed_per_cost").rows() == [
        (1, "rest", pytest.approx(0.9 * 0.05 / 5)),
        (2, "new slings", pytest.approx(0.1 * 0.8 / 10)),
    ]


def test_passages_over_successive_pilotage_legs_are_one_pilotage(lift):
    lift.lines(inner=([place(0, 0), place(6, 0), place(12, 3)], {"pilotage": True}), outer=[place(0, 5), place(8, 5)])
    way = [(-1, 0), (6, 0), (13, 3.5)]
    lift.ais(
        "a.csv",
        voyage(1, "2016-06-01T01:00", *way, *way[-2::-1]),
        voyage(2, "2016-06-01T05:00", *way),
        voyage(3, "2016-06-01", (-1, 5), (9, 5)),
    )
    lift.compute("pilotage_yearly")
    assert lift.value("SELECT sum(passages) FROM leg_traffic") == 7
    [row] = lift.table("pilotage_yearly").filter(node="L1").to_dicts()
    assert (row["pilotages_counted"], row["expected_per_year"]) == (3, pytest.approx(3 * 365.25 * 0.07))


@pytest.mark.slow
def test_the_example_workbook_can_be_edited_and_queried(tmp_path):
    assert searisk("stpa", "template", tmp_path / "case.xlsx", "--example").returncode == 0
    assert searisk("stpa", "template", tmp_path / "case.xlsx").returncode == 2
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    book["causal_factors"]["D29"] = 0.5
    book["causal_factors"].insert_rows(1, 2)
    book["causal_factors"]["A1"] = "Our factors"
    book.save(tmp_path / "case.xlsx")
    result = searisk("stpa", "build", tmp_path / "case.xlsx", "--out", tmp_path / "out")
    assert "Kendall's W is 0.9562101. The agreement is good." in result.stdout
    result = searisk("bn", "query", tmp_path / "out/pilotage.xdsl", "--node", "scf28")
    assert result.stdout == "node,state,probability\nSCF28,true,0.5\nSCF28,false,0.5\n"


def test_the_empty_template_says_what_it_lacks(tmp_path):
    searisk("stpa", "template", tmp_path / "new")
    result = searisk("stpa", "build", tmp_path / "new")
    assert result.returncode == 1 and "hazards has no rows" in result.stderr


def test_the_bn_commands_take_hard_soft_and_tabled_evidence(lift, tmp_path):
    def rows(*arguments):
        result = searisk("bn", *arguments)
        assert result.returncode == 0, result.stderr
        return pl.read_csv(io.StringIO(result.stdout))

    assert rows("query", "pilotage", "--evidence", "H1=True").filter(node="A1")["probability"][0] == pytest.approx(
        0.544, abs=1e-3
    )
    model = lift.path("stpa")
    assert rows("query", model, "-e", "F1=true:0.9,false:0.1", "--node", "F1")["probability"][0] == pytest.approx(0.5)
    (tmp_path / "cases.csv").write_text("f1,f2\nfalse,\nTRUE,false\n")
    assert rows("query", model, "--rows", tmp_path / "cases.csv", "--node", "H1")["H1=true"].to_list() == pytest.approx(
        [0.2, 1]
    )
    assert rows("sensitivity", model, "H1", "--method", "vptn")["vptn"].to_list() == pytest.approx([0.9, 0.8])
    assert searisk("bn", "export", model, "--out", tmp_path / "lift.net").returncode == 0
    assert rows("query", tmp_path / "lift.net", "--node", "L1")["probability"][0] == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("pilotage -e L3=true", "rules out L3=true"), ("pilotage -e H1", "must be like"), ("pilot", "is no file")],
)
def test_a_wrong_query_is_explained(arguments, message):
    result = searisk("bn", "query", *arguments.split())
    assert (result.returncode, result.stdout) == (2, "") and message in result.stderr
