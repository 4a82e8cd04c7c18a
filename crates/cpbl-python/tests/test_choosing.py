import json
import math
import pickle

import pandas as pd
import pytest

import cpbl

UMBRELLA = r"""
    counts(2, 6)::rain.  ?::umbrella.  wet :- rain, \+umbrella.
    utility(wet, -10).  utility(umbrella, -2).
"""


def test_a_strategy_comes_with_its_credence_and_its_runner_up():
    best = cpbl.Model(UMBRELLA).decide(explain=True)
    assert (best.assignment, best.mean, best.basis) == ({"umbrella": True}, -2, "exact")
    # The mass of Beta(3, 7) above 0.2.
    assert best.credence == pytest.approx(0.7382, abs=4 * best.credence_error)
    assert best.runner_up.changes == {"umbrella": False}
    assert best.runner_up.gap == pytest.approx(1)
    assert [(it.label, it.share) for it in best.explanation] == [("rain", pytest.approx(1))]
    assert json.loads(best.to_json())["regret"] == best.regret > 0
    assert "credence 0.7" in repr(best)
    assert "<td>umbrella</td>" in best._repr_html_()


def test_a_model_with_decisions_can_be_pickled_and_learn_but_has_no_answers(tmp_path):
    path = tmp_path / "umbrella.pl"
    path.write_text(UMBRELLA)
    stored = pickle.dumps(cpbl.Model(files=path))
    path.unlink()
    model = pickle.loads(stored)
    assert model.decide({"rain": False}).assignment == {"umbrella": False}
    assert model.learn(pd.DataFrame({"rain": [False] * 20})).model.decide().mean == pytest.approx(-1)
    with pytest.raises(cpbl.InputError, match=r"Model\.decide"):
        model.answer()


def test_map_sums_out_what_mpe_chooses():
    model = cpbl.Model("0.4::a. 0.3::b. 0.3::c. any :- a ; b ; c. query(any).")
    summed, chosen = model.map(), model.mpe()
    assert (summed.assignment, summed.mean) == ({"any": True}, pytest.approx(1 - 0.6 * 0.7 * 0.7))
    assert chosen.assignment == {"any": False, "a": False, "b": False, "c": False}
    assert (chosen.log_probability, chosen.regret) == (pytest.approx(math.log(0.6 * 0.7 * 0.7)), None)


def test_a_network_that_has_learned_is_still_explained_by_its_variables(tmp_path):
    path = tmp_path / "pair.net"
    path.write_text(
        "node A { states = (a b); } node B { states = (a b); } potential (A) { } potential (B | A) { }"
    )
    model = cpbl.Model(files=path, data=pd.DataFrame({"A": list("aaab"), "B": list("bbba")}))
    best = pickle.loads(pickle.dumps(model)).mpe()
    assert [atom for atom, holds in best.assignment.items() if holds] == ["'A'(a)", "'B'(b)"]
    assert best.mean == pytest.approx(4 / 6 * 4 / 5)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(cpbl.ProgramWarning, match="several utilities") as caught:
        cpbl.Model("?::d. utility(d, 1). utility(d, 2).").decide()
    assert caught[0].filename == __file__
