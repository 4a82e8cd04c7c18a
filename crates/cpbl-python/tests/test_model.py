import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cpbl


def burglary_given_alarm(b: cpbl.Beta, e: cpbl.Beta) -> tuple[float, float]:
    """The mean and the first-order variance of b / (b + e - b e), in closed form."""
    (p, var_p), (q, var_q) = [(x / (x + y), x * y / (x + y) ** 2 / (x + y + 1)) for x, y in (b, e)]
    alarm = p + q - p * q
    return p / alarm, (q**2 * var_p + (p * (1 - p)) ** 2 * var_q) / alarm**4


@pytest.mark.parametrize("method", ["cpb", "cpb-matrix"])
def test_burglary_has_its_closed_form(model, method):
    answers = model.answer({"calls(john)": True}, method=method, interval="fitted")
    answer = answers["burglary"]
    assert (answer.mean, answer.variance) == approx(burglary_given_alarm((2, 18), (2, 8)))
    assert answer.interval == approx((0.0309147, 0.8144576), abs=1e-7)
    assert answer.beta.alpha / sum(answer.beta) == approx(answer.mean)
    assert (answers.method, answers.evidence_probability) == (method, approx(0.28 * 0.7))
    assert json.loads(answers.to_json())["queries"][0]["mean"] == answer.mean


def test_files_tables_and_options(tmp_path, text):
    (tmp_path / "alarm.pl").write_text(text, encoding="utf-16")
    table = pd.DataFrame({"label": ["ω2"], "successes": [3], "failures": [5]})
    table.to_csv(tmp_path / "labels.csv")
    for labels in (table, table.set_index("label"), tmp_path / "labels.csv"):
        options = {"evidence": {"alarm": np.True_}, "queries": "alarm", "prior_weight": 4, "base_rate": 0.25}
        answers = cpbl.Model(files=tmp_path / "alarm.pl", labels=labels, **options).answer()
        assert list(answers) == ["burglary", "alarm"]
        assert answers["burglary"].variance == approx(burglary_given_alarm((4, 8), (2, 8))[1])
        assert answers["alarm"].beta is None
    with pytest.raises(TypeError, match="files="):
        cpbl.Model(str(tmp_path / "alarm.pl"))


@pytest.mark.parametrize(
    "label",
    [
        cpbl.Beta(2, 8),
        cpbl.Counts(1, 7),
        cpbl.Moments(0.2, 0.16 / 11),
        cpbl.Opinion(0.1, 0.7, 0.2, 0.5),
        cpbl.Dirichlet((2, 8)),
    ],
)
def test_relabelling_makes_another_model(model, label):
    answer = model.relabel({"omega2": label}).answer({"alarm": True})["burglary"]
    assert (answer.mean, answer.variance) == approx(burglary_given_alarm((2, 8), (2, 8)))
    assert model.answer()["burglary"].mean == approx(0.1)


def test_explanations_thresholds_and_covariances():
    model = cpbl.Model(":- label(p, beta(1, 1)). p::a. beta(3, 1)::b. c :- a, b. query(a). query(c).")
    answers = model.answer(explain=True, threshold=0.8, covariance=True, interval="fitted")
    assert answers.to_pandas().loc["a", "credence"] == approx(0.2)
    assert answers.covariance[0] == approx([1 / 12, 0.75 / 12])
    from_a, from_b = 0.75**2 / 12, 0.5**2 * 0.0375
    first = answers["c"].explanation[0]
    assert (first.label, first.line, first.sensitivities[0]) == ("p", 1, approx(0.75))
    assert first.share == approx(from_a / (from_a + from_b))
    assert 0 < first.narrowing[10] < first.narrowing[100] < 1


def test_first_order_warns_where_sampling_knows_better():
    # P(differ) = 2 p (1 - p) is flat at p = 1/2. For a uniform p it has mean 1/3 and variance 1/45.
    text = "beta(1, 1)::heads(X) :- between(1, 2, X). differ :- heads(X), Y is 3 - X, \\+heads(Y)."
    model = cpbl.Model(text, queries="differ")
    with pytest.warns(cpbl.ProgramWarning):
        assert model.answer() == model.answer(probe=False)
    first, again, other = (model.answer(method="mc", samples=4000, seed=s)["differ"] for s in (1, 1, 2))
    assert first == again != other
    assert first.standard_error.mean == approx((1 / 45 / 4000) ** 0.5, rel=0.1)
    assert first.mean == approx(1 / 3, abs=4 * first.standard_error.mean)


def test_answers_go_into_pandas(text):
    answers = cpbl.Model(text + "0.5::coin. query(coin).").answer()
    frame = answers.to_pandas()
    assert frame["mean"].to_dict() == approx({"burglary": 0.1, "coin": 0.5})
    assert frame.loc["burglary", ["alpha", "beta", "uncertainty"]].tolist() == approx([2, 18, 0.1])
    assert frame["alpha"].isna().tolist() == [False, True]
    assert set(frame.dtypes.astype(str)) == {"float64", "bool"}


def test_answers_display_as_a_table():
    answers = cpbl.Model("beta(1, 1)::p('<b>'). query(p(_)).").answer(level=0.9)
    assert repr(answers).splitlines() == [
        "query     mean    std dev  90% interval      fitted beta",
        "p('<b>')  0.5000  0.2887   0.0500 to 0.9500  Beta(1, 1)",
    ]
    assert "<td>p(&#x27;&lt;b&gt;&#x27;)</td><td>0.5000</td>" in answers._repr_html_()
    many = cpbl.Model("0.5::p(X) :- between(1, 100, X). query(p(_)).").answer()
    assert many._repr_html_().count("<tr>") == 61
    assert "and 40 more" in repr(many)


def test_pandas_is_needed_only_for_data_frames():
    script = "import cpbl, sys; print(cpbl.Model('0.5::a. query(a).').answer()); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_an_error_carries_its_diagnostic():
    with pytest.raises(cpbl.InputError) as caught:
        cpbl.Model("0.5::rain.\nwet :- rainn.\nquery(wet).")
    error = caught.value
    assert error.location == ("<program>", 2, 8)
    assert "rainn" in error.message
    assert "rain" in error.help
    assert "wet :- rainn." in str(error)


def test_each_kind_of_failure_has_its_exception(model):
    with pytest.raises(cpbl.ImpossibleEvidenceError, match="hold together in no world"):
        model.answer({"calls(john)": True, "alarm": False})
    with pytest.raises(cpbl.InputError, match="did you mean `alarm`"):
        model.answer({"alarn": True})
    with pytest.raises(cpbl.InputError, match="must be positive"):
        model.relabel({"ω2": cpbl.Beta(-1, 2)})
    with pytest.raises(cpbl.InputError, match="cannot read missing.pl"):
        cpbl.Model(files="missing.pl")
    with pytest.raises(cpbl.LimitError):
        cpbl.Model("p(X) :- Y is X + 1, p(Y). query(p(0)).", limits=cpbl.Limits(recursion=100))
    with pytest.raises(ValueError, match="cpb-matrix"):
        model.answer(method="magic")
    with pytest.raises(ValueError, match="seconds"):
        model.answer(limits=cpbl.Limits(timeout=-1))
    with pytest.raises(TypeError, match="cpbl.Beta"):
        model.relabel({"ω2": (2, 8)})


def test_following_an_errors_remedy_cures_it():
    deep = "p(500). p(X) :- X < 500, Y is X + 1, p(Y). query(p(0))."
    with pytest.raises(cpbl.LimitError, match=r"raise `Limits\(recursion=\.\.\.\)`"):
        cpbl.Model(deep, limits=cpbl.Limits(recursion=100))
    cpbl.Model(deep, limits=cpbl.Limits(recursion=10_000))

    with pytest.raises(cpbl.InputError, match=r"`Model\(labels=\.\.\.\)`"):
        cpbl.Model("fair::a. query(a).")
    cpbl.Model("fair::a. query(a).", labels=pd.DataFrame({"label": ["fair"], "probability": [0.5]}))

    model, cases = cpbl.Model("0.5::a. query(a)."), pd.DataFrame({"name": ["Ann"], "a": [True]})
    with pytest.raises(cpbl.InputError, match="make it the DataFrame's index"):
        model.answer_cases(cases)
    assert list(model.answer_cases(cases.set_index("name")).index) == ["Ann"]


@pytest.mark.parametrize(
    ("limits", "remedy"),
    [(cpbl.Limits(timeout=0.05), "Limits(timeout=SECONDS)"), (cpbl.Limits(memory=1), "Limits(memory=BYTES)")],
)
def test_a_limit_names_its_argument(limits, remedy):
    with pytest.raises(cpbl.LimitError) as caught:
        cpbl.Model("a :- between(1, 1000000000000, X), X < 0. query(a).", limits=limits)
    assert remedy in caught.value.help
    assert "--" not in str(caught.value)


def test_warnings_and_errors_name_arguments():
    model = cpbl.Model("beta(5, 5)::h(T) :- between(1, 2, T). d :- h(1), \\+h(2) ; \\+h(1), h(2). query(d).")
    with pytest.warns(cpbl.ProgramWarning, match='`method="mc"`.*`probe=False`'):
        model.answer()
    model.answer(method="mc")
    model.answer(probe=False)

    with pytest.raises(cpbl.InputError) as caught:
        cpbl.Model("w1::a. query(a).")
    assert "`Model(labels=...)`" in str(caught.value)


@pytest.mark.parametrize("value", ["false", float("nan"), None, 2, pd.NA])
def test_evidence_is_true_or_false(model, value):
    with pytest.raises(TypeError):
        model.answer({"alarm": value})


def test_a_warning_comes_once_and_names_the_caller():
    with pytest.warns(cpbl.ProgramWarning, match="no query") as caught:
        model = cpbl.Model("0.5::a.")
    assert [warning.filename for warning in caught] == [__file__]
    assert model.answer().to_pandas().empty
