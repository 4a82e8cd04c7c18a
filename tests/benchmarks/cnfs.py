"""Time cpbl against PySDD on CNFs, and compare their model counts.

Usage: cnfs.py PATH/TO/cpbl [NAME...] [--timeout SECONDS] [--save FOLDER]

Needs pysdd.
Times are CPU times. cpbl's is that of the whole command, which reads the file and answers for every variable.
PySDD's is that of compiling and counting alone, with its search for a vtree on.
A count is checked against PySDD's, and against the known one where there is one.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, product
from pathlib import Path

import families
from pysdd.sdd import SddManager
from timing import timed

TOLERANCE = 1e-9
# The example in Wikipedia's article, which has one solution.
PUZZLE = "53..7....6..195....98....6.8...6...34..8.3..17...2...6.6....28....419..5....8..79"


@dataclass
class Cnf:
    variables: int = 0
    clauses: list[list[int]] = field(default_factory=list)
    # A literal that is not here weighs 1.
    weights: dict[int, float] = field(default_factory=dict)
    log_count: float | None = None

    def new(self, count: int) -> list[int]:
        self.variables += count
        return list(range(self.variables - count + 1, self.variables + 1))

    def at_most_one(self, literals: Iterable[int]) -> None:
        self.clauses += [[-a, -b] for a, b in combinations(literals, 2)]

    def exactly_one(self, literals: list[int]) -> list[int]:
        self.clauses.append(literals)
        self.at_most_one(literals)
        return literals

    def text(self) -> str:
        lines = [f"p cnf {self.variables} {len(self.clauses)}"]
        lines += [f"c p weight {literal} {weight!r} 0" for literal, weight in self.weights.items()]
        return "\n".join(lines + [" ".join(map(str, [*clause, 0])) for clause in self.clauses]) + "\n"


def sudoku(height: int, width: int, clues: str, count: int | None) -> Cnf:
    """Its boxes are `height` by `width`. The clues run row by row, with a dot for an empty cell."""
    cnf, side = Cnf(log_count=count and math.log(count)), range(height * width)
    cells = {cell: cnf.exactly_one(cnf.new(len(side))) for cell in product(side, side)}
    units: list[Callable[[int, int], int]] = [
        lambda row, column: row,
        lambda row, column: column,
        lambda row, column: row // height * height + column // width,
    ]
    for unit, number, digit in product(units, side, side):
        cnf.exactly_one([digits[digit] for cell, digits in cells.items() if unit(*cell) == number])
    cnf.clauses += [[digits[int(clue) - 1]] for digits, clue in zip(cells.values(), clues, strict=False) if clue != "."]
    return cnf


def queens(size: int, count: int) -> Cnf:
    cnf = Cnf(log_count=math.log(count))
    rows = [cnf.exactly_one(cnf.new(size)) for _ in range(size)]
    for slope, line in product([-1, 0, 1], range(-size, 2 * size)):
        cnf.at_most_one(rows[row][line + slope * row] for row in range(size) if 0 <= line + slope * row < size)
    return cnf


def colouring(nodes: int, edges: int, colours: int) -> Cnf:
    """A random graph that has at least one colouring."""
    cnf = Cnf()
    colour = [cnf.exactly_one(cnf.new(colours)) for _ in range(nodes)]
    pairs = [(a, b) for a, b in combinations(range(nodes), 2) if (a - b) % colours]
    for a, b in random.Random(0).sample(pairs, edges):
        cnf.clauses += [[-one, -other] for one, other in zip(colour[a], colour[b], strict=True)]
    return cnf


def band(length: int, width: int) -> Cnf:
    """Random clauses of three literals, each within `width` neighbouring variables."""
    draw, cnf = random.Random(0), Cnf(length)
    for start in range(1, length - width + 2):
        cnf.clauses.append([it * draw.choice([-1, 1]) for it in draw.sample(range(start, start + width), 3)])
    return cnf


def grid(length: int, width: int) -> Cnf:
    """The independent sets of a grid."""
    cnf = Cnf(length * width)
    cnf.clauses += [[-it, -it - 1] for it in range(1, cnf.variables) if it % width]
    cnf.clauses += [[-it, -it - width] for it in range(1, cnf.variables - width + 1)]
    return cnf


def implications(length: int) -> Cnf:
    return Cnf(length, [[-it, it + 1] for it in range(1, length)], log_count=math.log(length + 1))


def independent(count: int) -> Cnf:
    clauses = [[3 * it + 1, -3 * it - 2, 3 * it + 3] for it in range(count)]
    return Cnf(3 * count, clauses, log_count=count * math.log(7))


def network(name: str) -> Cnf:
    """Darwiche's encoding: a variable for each state, and one for each entry of a table that is not 0 or 1."""
    read, cnf = families.read_network(name, 0), Cnf(log_count=0.0)
    states = {variable: cnf.exactly_one(cnf.new(count)) for variable, count in read.states.items()}
    for variable, rows in read.rows.items():
        for given, row in rows.items():
            parents = [states[parent][value] for parent, value in zip(read.parents[variable], given, strict=True)]
            for state, entry in zip(states[variable], row, strict=True):
                unless = [-it for it in [*parents, state]]
                if entry == 0:
                    cnf.clauses.append(unless)
                elif entry < sum(row):
                    [used] = cnf.new(1)
                    cnf.weights |= {used: entry / sum(row), -used: 1.0}
                    cnf.clauses += [[*unless, used], *([-used, -it] for it in unless)]
    return cnf


PROBLEMS: dict[str, Callable[[], Cnf]] = {
    "sudoku-4": partial(sudoku, 2, 2, "", 288),
    "sudoku-6": partial(sudoku, 2, 3, "123456456", 28_200_960 // (720 * 6)),
    "sudoku-9": partial(sudoku, 3, 3, PUZZLE, 1),
    "sudoku-9-open": partial(sudoku, 3, 3, PUZZLE[:63], None),
    **{f"queens-{size}": partial(queens, size, count) for size, count in [(6, 4), (8, 92), (10, 724), (12, 14_200)]},
    "colouring-15x3": partial(colouring, 15, 30, 3),
    "colouring-30x3": partial(colouring, 30, 60, 3),
    "colouring-60x3": partial(colouring, 60, 120, 3),
    "colouring-25x4": partial(colouring, 25, 75, 4),
    "implications-100000": partial(implications, 100_000),
    "independent-100000": partial(independent, 100_000),
    "band-100000x4": partial(band, 100_000, 4),
    "band-5000x20": partial(band, 5000, 20),
    "grid-1000x8": partial(grid, 1000, 8),
    "grid-16x16": partial(grid, 16, 16),
    **{name: partial(network, name) for name in ["alarm", "insurance", "win95pts", "hailfinder", "hepar2", "pigs"]},
}


def by_pysdd(path: Path, weights: dict[int, float]) -> tuple[float, float]:
    """The logarithm of the weighted count, and the time. It runs in a process of its own, which it silences."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    start = time.process_time()
    _manager, root = SddManager.from_cnf_file(bytes(path))
    counter = root.wmc(log_mode=True)
    for literal, weight in weights.items():
        counter.set_literal_weight(literal, math.log(weight))
    return counter.propagate(), time.process_time() - start


def compare(cpbl: str, name: str, folder: Path, timeout: float) -> bool:
    """Prints one row of the table, and says whether the counts agree."""
    cnf, path = PROBLEMS[name](), folder / f"{name}.cnf"
    path.write_text(cnf.text())
    output, ours = timed(cpbl, "run", path, "--format", "json", "--interval", "fitted", "--no-probe")
    found, expected = json.loads(output)["evidence"]["log_probability"], [cnf.log_count]
    # Leaving the block ends the process, if it is still running.
    with multiprocessing.Pool(1) as pool:
        try:
            log_count, theirs = pool.apply_async(by_pysdd, (path, cnf.weights)).get(timeout)
            expected.append(log_count)
            other = f"{theirs:.3f} s | {theirs / ours:.0f}×"
        except multiprocessing.TimeoutError:
            other = f"over {timeout:g} s | "
    errors = [abs(found - it) / max(1.0, abs(it)) for it in expected if it is not None]
    error = f"{max(errors):.0e}" if errors else ""
    print(f"| {name} | {cnf.variables} | {len(cnf.clauses)} | {ours:.3f} s | {other} | {error} |", flush=True)
    return all(it <= TOLERANCE for it in errors)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cpbl")
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--timeout", type=float, default=20, help="for PySDD")
    parser.add_argument("--save", type=Path, help="keep the CNFs in this folder")
    arguments = parser.parse_args()
    print("| Problem | Variables | Clauses | cpbl | PySDD | Ratio | Difference |\n|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.save or Path(scratch)
        agreed = [compare(arguments.cpbl, name, folder, arguments.timeout) for name in arguments.names]
    return all(agreed)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
