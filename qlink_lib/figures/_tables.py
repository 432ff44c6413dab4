"""Tables, for a notebook, a spreadsheet or LaTeX."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..sequences import StatusSequence, status_sequences


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of text under a header. A notebook shows it as a table, and ``$…$`` in it as mathematics."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def csv(self) -> str:
        """Comma-separated values, with the mathematics as plain text: ``x1``, ``p^2(1-p)^6``."""
        text = io.StringIO()
        cells = (
            [re.sub(r"\$(.*?)\$", lambda m: re.sub("[{}_]", "", m[1]), c) for c in r] for r in self._lines()
        )
        csv.writer(text, lineterminator="\n").writerows(cells)
        return text.getvalue()

    def latex(self) -> str:
        """A ``tabular`` environment that needs no package. Cells are written as they are."""
        head, *body = (" & ".join(row) + r" \\" for row in self._lines())
        start = rf"\begin{{tabular}}{{{'c' * len(self.header)}}}"
        return "\n".join([start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])

    def _lines(self) -> tuple[tuple[str, ...], ...]:
        return self.header, *self.rows

    def _repr_markdown_(self) -> str:
        rule = tuple(
            ":--" if any(" " in row[i] for row in self.rows) else "--:" for i in range(len(self.header))
        )
        return "\n".join(f"| {' | '.join(row)} |" for row in (self.header, rule, *self.rows))

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._lines())]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in self._lines())


def table(columns: Mapping[str, Iterable[Any]], digits: int = 4) -> Table:
    """A table of the named columns, with floats to so many significant digits.

    >>> table({"t": [1, 2], "status": [0.3, 0.51]}, digits=3)
    t  status
    1   0.300
    2   0.510
    """

    def text(value: Any) -> str:
        return (
            f"{value:#.{digits}g}".rstrip(".").replace("inf", "∞") if isinstance(value, float) else str(value)
        )

    cells = [[text(value) for value in column] for column in columns.values()]
    if len({len(column) for column in cells}) > 1:
        raise ValueError(f"columns must be equally long, got lengths {[len(column) for column in cells]}")
    return Table(tuple(map(str, columns)), tuple(zip(*cells)))


def _probability(row: StatusSequence) -> str:
    powers = (("p", row.successes), ("(1-p)", row.failures))
    return "$" + "".join(base if n == 1 else f"{base}^{{{n}}}" for base, n in powers if n) + "$"


def table_1(cutoff: float = 3, t: int = 10) -> Table:
    """Table 1: every status sequence of a cutoff policy, with its Y, Z, probability and memory time M.

    >>> print(table_1(cutoff=1, t=2).csv())
    x1,x2,Y,Z,probability,M
    0,0,0,0,(1-p)^2,-1
    0,1,0,1,p(1-p),0
    1,1,0,2,p,1
    <BLANKLINE>
    """
    rows = status_sequences(cutoff, t)
    header = (*(f"$x_{{{j + 1}}}$" for j in range(len(rows[0].statuses))), "$Y$", "$Z$", "probability", "$M$")
    cells = ((*r.statuses, r.blocks, r.trailing, _probability(r), f"${r.memory}$") for r in rows)
    return Table(header, tuple(tuple(map(str, row)) for row in cells))
