import pickle
from pathlib import Path

import pytest

import cpbl

WILDFIRE = Path(__file__).parents[3] / "programs" / "wide" / "wildfire.pl"


def test_a_simulation_states_its_errors_and_its_worlds():
    model = cpbl.Model("beta(1, 1)::up(_).  both :- up(1), up(2).  query(both).", compile=False)
    answers = model.answer(method="simulate", samples=2000)
    answer = answers["both"]
    assert answer.mean == pytest.approx(1 / 3, abs=4 * answer.standard_error.mean)
    assert answer.variance == pytest.approx(4 / 45, abs=4 * answer.standard_error.variance)
    assert answers.simulation.samples == 2000
    assert answers.simulation.effective_worlds == answers.simulation.worlds
    assert model.answer()["both"].mean == 0.25
    assert model.answer().simulation is None


@pytest.mark.filterwarnings("ignore:.*rough")
def test_a_model_too_wide_to_compile_survives_pickling():
    model = cpbl.Model(WILDFIRE.read_text(encoding="utf-8"), compile=False)
    means = [
        it.answer(method="simulate", samples=32)["mill_burns"].mean
        for it in (model, pickle.loads(pickle.dumps(model)))
    ]
    assert means[0] == means[1] == pytest.approx(0.61, abs=0.15)
