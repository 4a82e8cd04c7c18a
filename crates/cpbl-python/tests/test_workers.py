"""Threads, signals, pickles and processes."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from pytest import approx

import cpbl

# It says that it has begun, and then tries 10^12 pairs in little memory.
ENDLESS = "p :- writenl(begun), between(1, 1000000, X), between(1, 1000000, Y), X + Y < 0. query(p)."
# Enough answers for the library to use its threads.
WIDE = "beta(2, 3)::p(X) :- between(1, 2000, X). query(p(_))."


def count_answers(model: cpbl.Model) -> int:
    return len(model.answer())


def test_a_pickle_needs_none_of_the_files(tmp_path):
    (tmp_path / "main.pl").write_text(":- consult(coin). query(heads).")
    (tmp_path / "coin.pl").write_text(":- label(ω2, 0.5). ω2::heads.")
    model = cpbl.Model(files=tmp_path / "main.pl").relabel({"ω2": 0.1}).relabel({"ω₂": cpbl.Beta(3, 1)})
    pickled = pickle.dumps(model)
    (tmp_path / "main.pl").unlink()
    (tmp_path / "coin.pl").write_text("heads.")
    assert pickle.loads(pickled).answer() == model.answer()
    assert model.answer()["heads"].mean == 0.75


def test_a_pickle_of_format_1_opens():
    recipe = {
        "programs": ("coin.pl",),
        "label_tables": (),
        "contents": (("coin.pl", ":- label(a, 0.5), label(b, 0.5). a::x. b::y. both :- x, y."),),
        "queries": ("both",),
        "evidence": (),
        "observables": ("x",),
        "prior_weight": 2.0,
        "base_rate": 0.5,
        "strength": None,
        "recursion": None,
    }
    relabellings = ((("a", "Probability", (0.1,)), ("b", "Beta", (3.0, 1.0))),)
    model = cpbl.Model.__new__(cpbl.Model)
    model.__setstate__({"format": 1, "recipe": recipe, "relabellings": relabellings})
    assert model.answer()["both"].mean == approx(0.075)
    assert model.answer({"x": True})["both"].variance == approx(0.0375)


def test_a_pickle_of_another_format_is_refused(model):
    with pytest.raises(pickle.UnpicklingError, match="format 99"):
        model.__setstate__(model.__getstate__() | {"format": 99})


def test_answers_and_errors_can_be_sent_back(model):
    assert pickle.loads(pickle.dumps(model.answer())) == model.answer()
    with pytest.raises(cpbl.InputError) as caught:
        cpbl.Model("a :- .")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.location) == (
        cpbl.InputError,
        str(caught.value),
        caught.value.location,
    )


def test_threads_share_a_model(model):
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(model.answer, [{"alarm": True}, {"alarm": False}] * 20)
    assert [it["burglary"].mean for it in answers] == approx([0.1 / 0.28, 0] * 20)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork in common use")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_wait_for_threads_that_it_lost():
    model = cpbl.Model(WIDE)
    assert count_answers(model) == 2000
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_answers, [model]).get(timeout=120) == 2000


def start(script: str) -> subprocess.Popen[str]:
    """Returns once the script is grounding the endless program."""
    prelude = (
        f"import cpbl, signal; signal.signal(signal.SIGINT, signal.default_int_handler); text = {ENDLESS!r}\n"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    child = subprocess.Popen([sys.executable, "-c", prelude + script], text=True, **pipes)
    assert child.stderr.readline() == "begun\n"
    return child


def finish(child: subprocess.Popen[str], text: str = "") -> str:
    try:
        return child.communicate(text, timeout=120)[0]
    finally:
        child.kill()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_stops_a_call_and_the_next_one_works():
    child = start("""
try:
    cpbl.Model(text)
except KeyboardInterrupt:
    print(cpbl.Model("0.25::a. query(a).").answer()["a"].mean)
""")
    child.send_signal(signal.SIGINT)
    assert finish(child) == "0.25\n"


def test_other_threads_run_during_a_call():
    child = start("""
import os, threading
threading.Thread(target=cpbl.Model, args=[text]).start()
print(input(), flush=True)
os._exit(0)
""")
    assert finish(child, "alive\n") == "alive\n"


def test_a_timeout_stops_a_call():
    with pytest.raises(cpbl.LimitError, match="time limit"):
        cpbl.Model(ENDLESS, limits=cpbl.Limits(timeout=0.05))


def test_soft_evidence_survives_pickling_and_learning():
    model = cpbl.Model("t(_)::crack. query(crack).", likelihoods={"crack": (0.6, 0.2)})
    assert pickle.loads(pickle.dumps(model)).answer(probe=False)["crack"].mean == approx(0.75)
    learned = model.learn(pd.DataFrame({"crack": [False, False]})).model
    assert learned.answer(probe=False)["crack"].mean == approx(0.5)
