"""Time `cpbl decide` and `cpbl mpe`, with their error bars, beside `problog dt` and `problog mpe`.

python3 tests/benchmarks/choosing.py CPBL [FAMILY...] [--limit SECONDS]

ProbLog gets the same program with each label's mean. Each tool goes on to larger sizes until it reaches the limit.
Where both answer, their optima must agree. Needs `pip install problog==2.3.0 pysdd`, and GNU time.
"""

import argparse
import contextlib
import json
import math
import random
import re
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from compare import fastest, once


def viral(people: int, rng: random.Random) -> str:
    """Whom to market to, where buyers persuade their friends. Each person after the second befriends one or two."""
    lines = [f"person({it})." for it in range(people)]
    for new in range(1, people):
        lines += [f"friends({new}, {old})." for old in rng.sample(range(new), min(new, 1 + new % 2))]
    return "\n".join(lines) + """
        ?::marketed(P) :- person(P).
        beta(20, 80)::persuaded(_).
        beta(30, 70)::follows(_, _).
        trusts(X, Y) :- friends(X, Y) ; friends(Y, X).
        buys(X) :- marketed(X), persuaded(X).
        buys(X) :- trusts(X, Y), follows(X, Y), buys(Y).
        utility(buys(P), 5) :- person(P).
        utility(marketed(P), -2) :- person(P).
    """


def line(machines: int, rng: random.Random) -> str:
    """Which machines to service, where the line stops if two neighbours are down."""
    lines = [f"beta({rng.randint(2, 9)}, 20)::worn({it})." for it in range(machines)]
    lines += [f"?::service({it}). utility(service({it}), {-rng.uniform(1, 6):.3f})." for it in range(machines)]
    lines += [f"stops({it}) :- down({it}), down({it + 1}). utility(stops({it}), -45)." for it in range(machines - 1)]
    return "\n".join([*lines, "down(M) :- worn(M), \\+service(M)."])


def chain(steps: int, rng: random.Random) -> str:
    """Every coin of a hidden Markov model, given what was seen at each step."""
    seen = [f"evidence(coat({it}), {str(rng.random() < 0.55).lower()})." for it in range(steps)]
    return """
        0.43::wet(0).
        beta(71, 29)::wet(T) :- T > 0, P is T - 1, wet(P).
        beta(37, 63)::wet(T) :- T > 0, P is T - 1, \\+wet(P).
        beta(67, 33)::coat(T) :- wet(T).
        beta(41, 59)::coat(T) :- \\+wet(T).
    """ + "\n".join(seen)


@dataclass
class Family:
    program: Callable[[int, random.Random], str]
    command: str
    sizes: list[int]


FAMILIES = {
    "viral": Family(viral, "decide", [6, 8, 9, 10, 11, 12, 13, 14, 16, 20, 25, 30, 40]),
    "line": Family(line, "decide", [8, 10, 12, 14, 16, 18, 60, 1000, 10_000]),
    "chain": Family(chain, "mpe", [50, 100, 200, 400, 800, 1600, 3000, 30_000]),
}
PEER_COMMANDS = {"decide": "dt", "mpe": "mpe"}


def at_means(program: str) -> str:
    return re.sub(r"beta\((\d+), (\d+)\)", lambda it: repr(int(it[1]) / (int(it[1]) + int(it[2]))), program)


def agrees(cpbl: Path, command: str, path: Path, ours: dict, theirs: str) -> bool:
    figure = float(theirs.split()[-1])
    if command == "decide":
        return math.isclose(ours["value"]["mean"], figure, rel_tol=1e-6, abs_tol=1e-9)
    # ProbLog gives the world's joint probability with the evidence.
    run = once([cpbl, "run", path, "--format", "json"], 60)
    assert run
    joint = ours["log_probability"] + json.loads(run.output)["evidence"]["log_probability"]
    return math.isclose(math.exp(joint), figure, rel_tol=1e-6)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cpbl", type=Path)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=", ".join(FAMILIES))
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    options = parser.parse_args()
    cpbl, ratios, wrong = options.cpbl.resolve(), [], 0
    # ProbLog's solver leaves a file where it runs.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        labelled, plain = Path(folder, "labelled.pl"), Path(folder, "plain.pl")
        for name in options.families:
            family, has_peer = FAMILIES[name], True
            for size in family.sizes:
                labelled.write_text(family.program(size, random.Random(1)))
                plain.write_text(at_means(labelled.read_text()))
                run = fastest([cpbl, family.command, labelled, "--format", "json"], options.limit)
                if not run:
                    print(f"{name}-{size}: no answer")
                    break
                ours = json.loads(run.output)
                row = f"{name}-{size:<8}{run.seconds:9.4f} s {run.megabytes:5.0f} MB {ours['samples']:5} samples"
                peer = [sys.executable, "-m", "problog", PEER_COMMANDS[family.command], plain]
                theirs = fastest(peer, options.limit) if has_peer else None
                has_peer = theirs is not None
                if theirs:
                    is_right = agrees(cpbl, family.command, labelled, ours, theirs.output)
                    wrong += not is_right
                    ratios += [theirs.seconds / run.seconds] * (theirs.seconds >= 1)
                    row += f"   ProbLog {theirs.seconds:7.2f} s {theirs.seconds / run.seconds:7.0f}x"
                    row += "" if is_right else "   the optima differ"
                print(row, flush=True)
    if ratios:
        print(f"where ProbLog takes a second: geomean {statistics.geometric_mean(ratios):.0f}x, least {min(ratios):.0f}x")
    return wrong


if __name__ == "__main__":
    sys.exit(main())
