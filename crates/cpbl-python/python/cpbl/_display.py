"""Tables for a terminal and for a notebook, without pandas."""

from collections.abc import Sequence
from html import escape
from math import ceil, floor, log10

MOST_ROWS = 60


def number(value: float) -> str:
    """Four decimals, or three digits where those would say too little. Only certainty shows as 0 or 1."""
    if value in (0, 1):
        return f"{value:.0f}"
    if 0.99995 <= value < 1:
        return ">0.9999"
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"


def estimate(value: float, error: float | None) -> str:
    """As `number`, less the digits that a standard error makes noise. Its distances from 0 and 1 keep a digit."""
    if not error or not 0 < value < 0.99995:
        return number(value)
    last = min(ceil(log10(error) - log10(2)), floor(log10(min(value, 1 - value))))
    return f"{value:.{min(floor(log10(value)) - last, 2)}e}" if value < 1e-3 else f"{value:.{min(-last, 4)}f}"


def interval(ends: tuple[float, float], errors: tuple[float, float]) -> str:
    """Two estimates. If their errors are alike, they get the same digits."""
    alike = (max(errors),) * 2 if max(errors) < 3 * min(errors) else errors
    return " to ".join(map(estimate, ends, alike))


def text_table(rows: Sequence[Sequence[str]], total: int, whole: str) -> str:
    """`rows` has the header and the first of `total` rows. `whole` names what has them all."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines + _rest(rows, total, whole))


def html_table(rows: Sequence[Sequence[str]], total: int, whole: str) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    rest = "".join(f"<p>{note}</p>" for note in _rest(rows, total, whole))
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>{rest}"


def _rest(rows: Sequence[Sequence[str]], total: int, whole: str) -> list[str]:
    hidden = total - (len(rows) - 1)
    return [f"and {hidden} more; {whole} has them all"] if hidden else []
