"""A replication as text: a grid for each of the paper's tables, and a tally."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import floor, isfinite, isnan, log10
from textwrap import fill
from typing import TYPE_CHECKING

from bayes_ss.formatting import number, table
from bayes_ss.replication.estimates import Analysis
from bayes_ss.replication.verdicts import (
    AGREES,
    DIFFERS,
    PLOTTED,
    RULE,
    UNCHECKED,
    VERDICTS,
    Comparison,
    last_place,
)

if TYPE_CHECKING:
    from bayes_ss.replication.outcome import Replication

WIDTH = 120
MARKS = {AGREES: "=", DIFFERS: "x", UNCHECKED: "?"}
_KEY = "A grid's cell has the printed figure, = (agrees), x (differs) or ? (cannot be checked), and ours."
_ROUTES = "MAP is under flat priors, and so equals the MLE. NUTS is under the default priors."


def tally_of(comparisons: Iterable[Comparison]) -> dict[str, int]:
    counts = Counter(comparison.verdict for comparison in comparisons)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def tally_table(heading: str, groups: Mapping[str, Sequence[Comparison]]) -> str:
    """A line of counts for each group, and their total."""
    rows = {**groups, "all": [x for group in groups.values() for x in group]}
    return table(
        [(heading, *VERDICTS), *((name, *map(str, tally_of(x).values())) for name, x in rows.items())]
    )


def as_text(found: "Replication", width: int = WIDTH, key: bool = True) -> str:
    """`key` adds the sentences on how to read it."""
    tables = {title: [x for x in found.comparisons if x.table == title] for title in found.table_notes}
    heading = fill(f"{found.paper}: {found.title}", width)
    blocks = [
        f"{heading}\n{'=' * max(map(len, heading.splitlines()))}",
        "\n".join(fill(text, width) for text in (RULE, _KEY, _ROUTES) if key),
        *(_analysis(analysis, width) for analysis in found.analyses),
        *(_section(title, found.table_notes[title], cells, width) for title, cells in tables.items()),
        tally_table(found.paper, {title.partition(":")[0]: cells for title, cells in tables.items()}),
        "\n".join(fill(note, width, subsequent_indent="  ") for note in found.notes),
    ]
    return "\n\n".join(filter(None, blocks))


def _remark(mark: str, text: str, width: int) -> str:
    return fill(text, width, initial_indent=f"  {mark} ", subsequent_indent="    ")


def _analysis(analysis: Analysis, width: int) -> str:
    headings = {"mle": "MLE", "map": "MAP", "nuts": "NUTS mean", "nuts_low": "2.5%", "nuts_high": "97.5%"}
    run = [name for name in headings if not isnan(getattr(analysis.estimates[0], name))]
    rows = [
        (x.quantity, x.printed, *(number(getattr(x, name), 4 if "nuts" in name else 6) for name in run))
        for x in analysis.estimates
    ]
    grid = table([("", "printed", *(headings[name] for name in run)), *rows])
    return "\n".join([fill(analysis.title, width), grid, *(_remark("-", x, width) for x in analysis.notes)])


def _section(title: str, note: str, cells: Sequence[Comparison], width: int) -> str:
    lines = [fill(title, width)]
    if any(cell.column for cell in cells):
        lines += _grids(cells, width)
        if tolerances := [cell.tolerance for cell in cells if not isnan(cell.tolerance)]:
            ends = dict.fromkeys(f"{x:.2g}" for x in (min(tolerances), max(tolerances)))
            note = f"{note} Tolerance: {' to '.join(ends)}.".strip()
    else:
        lines.append(_listing(cells, width))
    reasons = dict.fromkeys((MARKS[cell.verdict], cell.reason) for cell in cells if cell.reason)
    lines += [_remark(mark, text, width) for mark, text in [("-", note), *reasons] if text]
    return "\n".join(lines)


def _listing(cells: Sequence[Comparison], width: int) -> str:
    """A line for each figure, with its verdict in words if there is room."""
    for heading, words in (("verdict", {x: x for x in VERDICTS}), ("", MARKS)):
        rows = [(x.row, x.printed, _ours(x), number(x.tolerance, 2), words[x.verdict]) for x in cells]
        text = table([("", "printed", "ours", "tolerance", heading), *rows])
        if max(map(len, text.splitlines())) <= width:
            break
    return text


def _grids(cells: Sequence[Comparison], width: int) -> list[str]:
    """As few grids as hold every column within the width."""
    labels, columns = ["", *dict.fromkeys(cell.row for cell in cells)], []
    for heading in dict.fromkeys(cell.column for cell in cells):
        own = [cell for cell in cells if cell.column == heading]
        room = max(len(_ours(cell)) for cell in own)
        columns.append([heading, *(f"{x.printed} {MARKS[x.verdict]} {_ours(x):<{room}}" for x in own)])
    for across in (-(-len(columns) // parts) for parts in range(1, len(columns) + 1)):
        starts = range(0, len(columns), across)
        grids = [table(list(zip(labels, *columns[i : i + across], strict=True))) for i in starts]
        if max(len(line) for grid in grids for line in grid.splitlines()) <= width:
            break
    return grids


def _ours(cell: Comparison) -> str:
    """To the printed places, or to two significant digits if that is more."""
    if cell.printed[0] in "<>" or cell.printed == PLOTTED or not isfinite(cell.ours):
        return number(cell.ours, 3)
    if cell.ours and not 1e-5 < abs(cell.ours) < 1e6:
        return number(cell.ours, 2)
    places = max(round(-log10(last_place(cell.printed))), 1 - floor(log10(abs(cell.ours) or 10)))
    return f"{cell.ours:.{places}f}"
