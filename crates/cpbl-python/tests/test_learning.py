import pickle

import pandas as pd
import pytest
from pytest import approx

import cpbl

COIN = "t(_)::heads. % a coin\nquery(heads).\n"


def test_complete_data_gives_the_counts(tmp_path):
    tosses = pd.DataFrame({"heads": [True, False, True, None]}, index=list("abcd"))
    (tmp_path / "tosses.csv").write_text("heads\nyes\nno\nyes\n?\n")
    for data in tosses, tmp_path / "tosses.csv":
        learned = cpbl.Model(COIN).learn(data)
        assert learned.text == "beta(3, 2)::heads. % a coin\nquery(heads).\n"
        assert (learned.examples, learned.converged) == (4, True)
        assert learned.model.answer()["heads"].beta == approx((3, 2))
    assert learned.model.learn(tosses).model.answer()["heads"].beta == approx((5, 3))


def test_a_learned_model_keeps_its_files_and_tables_but_not_the_data(tmp_path):
    (tmp_path / "main.pl").write_text(
        ":- consult(coin). :- csv_load('n.csv', n). win :- heads, n(1). query(win)."
    )
    (tmp_path / "coin.pl").write_text("coin::heads.")
    (tmp_path / "n.csv").write_text("n\n1\n")
    prior = pd.DataFrame({"label": ["coin"], "alpha": [2], "beta": [6]})
    model = cpbl.Model(files=tmp_path / "main.pl", labels=prior)
    for path in list(tmp_path.iterdir()):
        path.unlink()
    pickled = pickle.dumps(model.learn(pd.DataFrame({"win": ["YES"] * 2})).model)
    assert b"YES" not in pickled
    assert pickle.loads(pickled).answer()["win"].beta == approx((4, 6))


def test_learning_recovers_what_was_sampled():
    rules = "wet :- sky(rain) ; hose. query(wet)."
    truth = cpbl.Model(f"0.3::sky(rain); 0.7::sky(sun). 0.2::hose. {rules}")
    worlds = truth.sample(4000, seed=1)
    assert worlds.equals(truth.sample(4000, seed=1))
    assert worlds["wet"].equals((worlds["sky"] == "rain") | worlds["hose"])
    unknown = cpbl.Model(f"t(_)::sky(rain); t(_)::sky(sun). t(_)::hose. {rules}", queries="hose")
    hose = unknown.learn(worlds.drop(columns="hose")).model.answer()["hose"]
    assert hose.mean == approx(0.2, abs=4 * hose.standard_deviation)
    assert hose.standard_deviation == approx((0.2 * 0.8 / 2800) ** 0.5, rel=0.1)


def test_what_cannot_be_learned_is_refused(model):
    with pytest.raises(cpbl.InputError, match="did you mean `heads`"):
        cpbl.Model(COIN).learn(pd.DataFrame({"head": [True]}))
    with pytest.raises(ValueError, match="relabel"):
        model.relabel({"ω2": 0.5}).learn(pd.DataFrame({"alarm": [True]}))


def test_a_network_learns_from_a_table_of_states(tmp_path):
    network = "variable Sky { type discrete [2] { sun, rain }; } probability (Sky) { table 0.8, 0.2; }"
    (tmp_path / "sky.bif").write_text(network)
    model = cpbl.Model(files=tmp_path / "sky.bif", strength=10)
    assert model.answer()["'Sky'(sun)"].beta == approx((8, 2))
    learned = model.learn(pd.DataFrame({"Sky": ["rain", "rain", "sun"]}))
    assert learned.model.answer()["'Sky'(sun)"].beta == approx((9, 4))


def test_a_network_without_numbers_learns_at_once_and_keeps_its_evidence(tmp_path):
    states = "<state id='yes'/><state id='no'/>"
    nodes = f"<cpt id='rain'>{states}</cpt><cpt id='wet'>{states}<parents>rain</parents></cpt>"
    (tmp_path / "lawn.xdsl").write_text(f"<smile><nodes>{nodes}</nodes></smile>")
    data = pd.DataFrame({"rain": ["yes", "yes", "no"], "wet": ["yes", "yes", "no"]})
    model = cpbl.Model(
        files=tmp_path / "lawn.xdsl", data=data, evidence={"rain=yes": True}, queries="wet=yes"
    )
    assert model.answer()["wet(yes)"].beta == approx((3, 1))
    with pytest.raises(cpbl.InputError, match="has no numbers"):
        cpbl.Model(files=tmp_path / "lawn.xdsl")
