import itertools
from xml.etree import ElementTree

import numpy as np
import pytest

from searisk.models.bn import Inference, NetworkError, read_network, write_network
from searisk.models.bn.model_file import ModelFile
from searisk.models.bn.xdsl import read_xdsl, write_xdsl
from searisk.models.pilotage import pilotage_network
from support import random_network, real_data

NOISY = """<smile><nodes>
<cpt id="a"><state id="off"/><state id="low"/><state id="high"/><probabilities>0.5 0.3 0.2</probabilities></cpt>
<noisymax id="b"><state id="bad"/><state id="poor"/><state id="fine"/><parents>a</parents>
<strengths>1 2 0</strengths><parameters>0.1 0.4 0.5  0.7 0.2 0.1  0 0 1  0 0.1 0.9</parameters></noisymax>
<deterministic id="c"><state id="yes"/><state id="no"/><parents>a b</parents>
<resultingstates>no no no  yes no no  yes yes no</resultingstates></deterministic>
</nodes></smile>"""


def probabilities(network, evidence=None):
    return Inference(network).posteriors(evidence).sort("node", maintain_order=True)["probability"].to_numpy()


@pytest.mark.parametrize("suffix", [".xdsl", ".bif", ".net"])
def test_habitat_suitability_is_right_before_and_after_a_round_trip(tmp_path, suffix):
    network = read_network(real_data("bn/Habitat_Suitability.xdsl"))
    write_network(network, tmp_path / f"copy{suffix}")
    for one in (network, read_network(tmp_path / f"copy{suffix}")):
        assert Inference(one).posteriors(nodes=["habitat_suitability"])["probability"][0] == pytest.approx(
            0.918777, abs=5e-7
        )


def test_the_childs_state_varies_fastest_and_then_the_last_parents():
    network = ModelFile.parse("""[nodes]
    a = { states = ["a0", "a1"], table = 0.5 }
    b = { states = ["b0", "b1", "b2"], table = [0.2, 0.3, 0.5] }
    [nodes.c]
    gate = "rules"
    parents = ["a", "b"]
    rules = [[{ a = "a0", b = "b1" }, 0.25], [{ a = "a1", b = "b0" }, 0.125], [{}, 0.5]]
    """).build()
    written = ElementTree.fromstring(write_xdsl(network)).find("nodes/cpt[@id='c']")
    assert written.findtext("parents") == "a b"
    assert written.findtext("probabilities") == "0.5 0.5 0.25 0.75 0.5 0.5 0.125 0.875 0.5 0.5 0.5 0.5"


def test_noisy_max_parameters_follow_the_strengths_and_the_leak_comes_last():
    network = read_xdsl(NOISY.encode())
    np.testing.assert_allclose(network["b"].table, [[0, 0.1, 0.9], [0.1, 0.45, 0.45], [0.7, 0.21, 0.09]])
    assert Inference(network).marginals({}, ["c"])["c"][0] == pytest.approx(0.3 * 0.1 + 0.2 * 0.91)
    written = ElementTree.fromstring(write_xdsl(network))
    for path in ("nodes/noisymax/strengths", "nodes/noisymax/parameters", "nodes/deterministic/resultingstates"):
        assert [word.removesuffix(".0") for word in written.findtext(path).split()] == ElementTree.fromstring(
            NOISY
        ).findtext(path).split()


@pytest.mark.parametrize(("seed", "suffix"), list(itertools.product(range(4), [".xdsl", ".bif", ".net"])))
def test_random_networks_survive_each_format(tmp_path, seed, suffix):
    network = random_network(np.random.default_rng(seed))
    write_network(network, tmp_path / f"n{suffix}")
    tolerance = 1e-14 if suffix == ".xdsl" else 1e-5
    np.testing.assert_allclose(
        probabilities(read_network(tmp_path / f"n{suffix}")), probabilities(network), atol=tolerance
    )


def test_the_alarm_network_is_the_same_from_bif_and_hugin():
    bif, hugin = (read_network(real_data(f"bn/alarm.{suffix}")) for suffix in ("bif", "net"))
    np.testing.assert_allclose(probabilities(bif), probabilities(hugin), atol=1e-6)
    # By hand from the file: P(LVFAILURE) is 0.05, and HISTORY follows it with 0.9 and 0.01.
    assert Inference(bif).marginals({}, ["history"])["HISTORY"][0] == pytest.approx(0.05 * 0.9 + 0.95 * 0.01)


def test_submodels_labels_and_sources_are_kept_and_no_boxes_overlap():
    network = pilotage_network()
    content = write_xdsl(network)
    described = [
        {n.name: (n.label, n.submodel, n.source) for n in one.nodes.values()} for one in (network, read_xdsl(content))
    ]
    assert described[0] == described[1]
    genie = ElementTree.fromstring(content).find("extensions/genie")
    assert len(genie.findall("submodel")) == 5
    for window in (genie, *genie.findall("submodel")):
        boxes = [list(map(int, position.text.split())) for position in window.findall("*/position")]
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]
    top = {node.get("id"): int(node.findtext("position").split()[1]) for node in genie.findall("node")}
    assert top["SCF7"] < top["UCA1"] < top["H1"] < top["A1"] < top["L1"]


def test_an_influence_diagram_is_refused_by_name():
    with pytest.raises(NetworkError, match=r"`BusinessDecision` \(decision\).*`TotalRevenue` \(utility\)"):
        read_network(real_data("bn/Pinball.xdsl"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xdsl", NOISY[:200], "not valid XML"),
        ("a.xdsl", NOISY.replace("1 2 0", "1 1 0"), "strengths of `b`"),
        ("a.xdsl", NOISY.replace("0.3 0.2<", "0.5<"), "`a` needs 3 probabilities, and has 2"),
        ("a.xdsl", NOISY.replace("</nodes>", '</nodes><dynamic numslices="3"/>'), "dynamic"),
        ("a.xdsl", '<!DOCTYPE smile [<!ENTITY x "y">]>' + NOISY, "entities"),
        ("a.bif", "this is no network", "not a BIF file"),
        ("a.net", 'net { } decision d { states = ("a" "b"); }', "not a Hugin file"),
        ("a.dne", "", "`.dne` files are not supported"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(NetworkError, match=message):
        read_network(tmp_path / name)
