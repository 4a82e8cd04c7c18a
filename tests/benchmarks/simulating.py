"""Count the worlds that `cpbl run --method simulate` draws in a second, beside `problog sample --estimate`.

python3 tests/benchmarks/simulating.py CPBL [--seconds SECONDS]

cpbl's time is the whole command's. ProbLog gets the same program with each label's mean, and its rate is its own count of
samples over its own clock, which leaves out its start. Needs `pip install problog==2.3.0`, and GNU time.
"""

import argparse
import json
import random
import re
import statistics
import sys
import tempfile
from pathlib import Path

from choosing import at_means
from compare import once


def mesh(side: int) -> str:
    """Whether two corners of a grid are connected."""
    nodes = range(side * side)
    links = [(it, it + 1) for it in nodes if (it + 1) % side] + [(it, it + side) for it in nodes[:-side]]
    lines = [f"beta(40, 20)::link({a}, {b})." for a, b in links]
    return "\n".join([*lines, f"up(0). up(B) :- (link(A, B) ; link(B, A)), up(A). query(up({nodes[-1]}))."])


def outbreak(people: int) -> str:
    """Whether one person falls ill, where each meets four others."""
    rng = random.Random(1)
    lines = [f"person({it})." for it in range(people)]
    lines += [f"meets({a}, {b})." for a in range(people) for b in rng.sample(range(people), 4)]
    rules = "beta(5, 95)::ill(P) :- person(P). beta(10, 30)::ill(B) :- meets(A, B), ill(A). query(ill(0))."
    return "\n".join([*lines, rules])


def join(size: int) -> str:
    """Whether some supplier has a route to some customer."""
    return f"""
        beta(5, 45)::supplier(X) :- between(1, {size}, X).
        beta(5, 45)::customer(Y) :- between(1, {size}, Y).
        beta(3, 97)::route(X, Y) :- between(1, {size}, X), between(1, {size}, Y).
        sale :- supplier(X), customer(Y), route(X, Y).
        query(sale).
    """


PROGRAMS = {"mesh-25": mesh(25), "outbreak-300": outbreak(300), "join-50": join(50)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cpbl", type=Path)
    parser.add_argument("--seconds", type=int, default=10, help="how long ProbLog samples")
    options = parser.parse_args()
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        labelled, plain = Path(folder, "labelled.pl"), Path(folder, "plain.pl")
        for name, program in PROGRAMS.items():
            labelled.write_text(program)
            plain.write_text(at_means(program))
            ours = once([options.cpbl.resolve(), "run", labelled, "--method", "simulate", "--format", "json"], 600)
            peer = [sys.executable, "-m", "problog", "sample", plain, "--estimate", "-t", str(options.seconds)]
            theirs = once(peer, 600)
            found = theirs and re.search(r"\(([\d.]+) samples/second\)", theirs.output)
            if not ours or not found:
                print(f"{name}: no answer")
                return 1
            rate, peer_rate = json.loads(ours.output)["simulation"]["worlds"] / ours.seconds, float(found[1])
            ratios.append(rate / peer_rate)
            row = f"{name:14}{ours.seconds:6.2f} s {ours.megabytes:4.0f} MB {rate:12,.0f} worlds/s"
            print(f"{row}   ProbLog {peer_rate:7.1f} worlds/s {ratios[-1]:12,.0f}x", flush=True)
    print(f"geomean {statistics.geometric_mean(ratios):,.0f}x, least {min(ratios):,.0f}x")
    return 0


if __name__ == "__main__":
    sys.exit(main())
