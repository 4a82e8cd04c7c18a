#!/usr/bin/env python3
"""Time cpbl on the benchmark instances, check its answers, and optionally time the peers beside it.

cpbl runs with its default options, and with `--interval fitted --no-probe`, which draws no samples. The default
should take at most twice as long, plus 25 ms; "budget" is the share of that which it takes.
Times are whole-process wall times, the least of up to five runs; quote ratios, not seconds.
Needs GNU time (Debian: time). The peers compute means only; they need
`pip install problog==2.3.0 pysdd pyagrum graphillion`.
"""

import argparse
import json
import math
import os
import select
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import families
import field

HERE = Path(__file__).resolve().parent

TIERS = {
    "first": "network-asia network-child network-alarm network-win95pts network-hepar2 network-hailfinder "
    "smokers-8 smokers-12 grid-4 hmm-100 hmm-1000 votes-50 supply-1000",
    "ratio": "network-child network-alarm network-win95pts network-hepar2 network-hailfinder network-pigs "
    "smokers-12 hmm-100 votes-100 supply-5000",
    "special": "network-insurance network-water network-andes network-pigs network-pathfinder network-link grid-6 grid-8",
    "core": "network-insurance network-water network-andes network-pathfinder network-link smokers-14 smokers-20 "
    "grid-6 grid-8 hmm-10000 hmm-100000 votes-1000 supply-25000 supply-250000",
    "hard": "network-barley network-diabetes smokers-25 smokers-30 grid-10",
    **field.TIERS,
}

MODES = {"default": [], "fitted": ["--interval", "fitted", "--no-probe"]}

PYAGRUM = """
import json, sys, pyagrum as gum
net, (evidence, queries) = gum.loadBN(sys.argv[1]), json.loads(sys.argv[2])
engine = gum.LazyPropagation(net); engine.setEvidence(evidence); engine.setTargets(set(queries))
print([engine.posterior(q).tolist() for q in queries])
"""
GRAPHILLION = """
import sys; from graphillion import GraphSet
n = int(sys.argv[1])
edges = {(v, v + d): p for v in range(n * n) for d, p, ok in ((1, .7, v % n < n - 1), (n, .6, v < n * n - n)) if ok}
GraphSet.set_universe(list(edges), traversal="as-is"); print(GraphSet.reliability(edges, [0, n * n - 1]))
"""


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def once(command: list, limit: float) -> Run | None:
    """One run under a time limit and 12 GB of address space; None if it fails."""
    with tempfile.TemporaryFile() as out, tempfile.NamedTemporaryFile() as peak:
        capped = ["prlimit", f"--as={12 << 30}", "/usr/bin/time", "-f", "%M", "-o", peak.name, *command]
        start = time.perf_counter()
        child = subprocess.Popen(capped, stdout=out, stderr=subprocess.DEVNULL, start_new_session=True)
        handle = os.pidfd_open(child.pid)
        if not select.select([handle], [], [], limit)[0]:
            os.killpg(child.pid, signal.SIGKILL)
        seconds = time.perf_counter() - start
        os.close(handle)
        if child.wait() != 0:
            return None
        out.seek(0)
        return Run(seconds, int(peak.read()) / 1024, out.read().decode())


def fastest(command: list, limit: float) -> Run | None:
    runs: list[Run] = []
    while len(runs) < 5 and sum(run.seconds for run in runs) < 2:
        run = once(command, limit)
        if run is None:
            return None
        runs.append(run)
    return min(runs, key=lambda run: run.seconds)


def wrong_answer(output: str, reference: dict) -> str | None:
    """The first number that differs from the reference, if any."""
    found = {query["atom"].replace(" ", ""): query for query in json.loads(output)["queries"]}
    tolerance = reference.get("tolerance", 1e-11)  # 0 where the answers are themselves smaller
    for atom, fields in reference["answers"].items():
        for name, value in fields.items():
            if atom not in found or not math.isclose(found[atom][name], value, rel_tol=1e-6, abs_tol=tolerance):
                return f"wrong {name} for {atom}"
    return None


def peer_command(peer: str, instance: str, point_file: Path, seed: int) -> list | None:
    family, size = instance.split("-")
    if peer == "problog":  # the faster of its two back ends for each family
        return [sys.executable, "-m", "problog", "-k", "ddnnf" if family in ("network", "hmm") else "sdd", point_file]
    if peer == "special" and family == "grid":
        return [sys.executable, "-c", GRAPHILLION, size]
    if peer == "special" and family == "network":
        net, path = families.read_network(size, seed), families.CACHE / f"{size}.bif"
        path.write_text(families.plain_bif(net))
        return [sys.executable, "-c", PYAGRUM, path, json.dumps([net.evidence, list(net.queries)])]
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cpbl", type=Path)
    parser.add_argument("instances", nargs="+", help=f"instances such as grid-4, or tiers: {', '.join(TIERS)}")
    parser.add_argument("--peer", choices=["problog", "special"], help="special: pyAgrum on networks, Graphillion on grids")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--answers", type=Path, help="output of reference.py or field_reference.py; default: seed 1's")
    options = parser.parse_args()
    files = [options.answers] if options.answers else [HERE / "answers.jsonl", HERE / "field-answers.jsonl"]
    references = {row["instance"]: row for file in files for row in map(json.loads, file.read_text().splitlines())}
    instances = [each for name in options.instances for each in TIERS.get(name, name).split()]
    solved = 0
    ratios: dict[str, list[float]] = {mode: [] for mode in MODES}
    for instance in instances:
        labelled, point = families.write(instance, options.seed)
        ours = [options.cpbl.resolve(), "run", labelled, "--format", "json"]
        runs = {mode: run for mode, more in MODES.items() if (run := fastest(ours + more, options.limit))}
        problems = [wrong_answer(run.output, references[instance]) for run in runs.values()] if runs else ["no answer"]
        row = f"{instance:20}"
        for mode in MODES:
            row += f"   {mode} " + (f"{runs[mode].seconds:9.4f} s {runs[mode].megabytes:5.0f} MB" if mode in runs else f"{'-':>20}")
        if len(runs) == len(MODES):
            row += f"   budget {runs['default'].seconds / (2 * runs['fitted'].seconds + 0.025):4.2f}"
        if any(problems):
            print(row, "  ", next(filter(None, problems)), flush=True)
            continue
        solved += 1
        if command := peer_command(options.peer, instance, point, options.seed):
            peer = fastest(command, options.limit)
            row += f"   peer {peer.seconds:8.3f} s" if peer else "   peer: no answer"
            for mode, run in runs.items():
                if peer:
                    ratios[mode].append(peer.seconds / run.seconds)
                    row += f" {ratios[mode][-1]:8.1f}x"
        print(row, flush=True)
    print(f"{solved} of {len(instances)} right")
    for mode, own in ratios.items():
        if own:
            print(f"peer/cpbl, {mode}: geomean {statistics.geometric_mean(own):.1f}x, least {min(own):.1f}x")
    return solved < len(instances)


if __name__ == "__main__":
    sys.exit(main())
