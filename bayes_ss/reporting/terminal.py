"""A result as plain text."""

from collections.abc import Iterable
from itertools import groupby
from textwrap import fill
from typing import Any

from bayes_ss.formatting import number, printable, probability, table
from bayes_ss.reporting import tables, wording
from bayes_ss.reporting.family_tables import families
from bayes_ss.reporting.record import Record

WIDTH = 100


def as_text(result: Record, width: int = WIDTH, bold: bool = False) -> str:
    """The answer first; then its warnings and what it rests on; then the tables, the model and the data."""

    def paragraph(text: str, first: str = "", rest: str = "") -> str:
        options = {"initial_indent": first, "subsequent_indent": rest or first}
        return fill(printable(text), width, break_long_words=False, break_on_hyphens=False, **options)  # type: ignore[arg-type]

    def heading(text: str) -> str:
        return f"\x1b[1m{paragraph(text)}\x1b[0m" if bold else paragraph(text)

    def listing(title: str, lines: Iterable[str], bullet: str = "  ") -> list[str]:
        body = [paragraph(line, bullet, "    ") for line in lines]
        return [heading(title), *body] if body else []

    def tabulated(x: tables.Table) -> list[str]:
        cells = [[printable(cell) for cell in row] for row in x.rows]
        return [heading(x.title), table(cells), *(paragraph(remark, "  ") for remark in x.remarks)]

    verdict, command, seed = wording.verdict(result), wording.plan(result), wording.repetition(result)
    title = [paragraph(result.title)] if result.title else []
    lead = [heading(wording.answer(result)), *map(paragraph, wording.consequences(result))]
    # A command stays on one line, so that it can be pasted.
    lead += [f"To plan that test: {printable(command)}"] if command else []
    lead += map(paragraph, wording.context(result))
    parts = (
        tables.basis,
        tables.intervals,
        tables.batches,
        families,
        tables.parameters,
        tables.posterior,
        tables.goodness,
    )
    kind, *description = result.model.get("description", [""])
    drawn = result.posterior if result.posterior and "chains" in result.posterior else None
    remarks = [note for note in result.notes if note not in (*result.warnings, *result.assumptions)]
    blocks = [
        *([[heading(verdict), *lead]] if verdict else [title, lead]),
        listing("Before you quote this", result.warnings, "  ! "),
        listing("What it rests on", result.assumptions, "  - "),
        title if verdict else [],
        *(tabulated(x) for part in parts for x in part(result)),
        listing("Convergence", [wording.convergence(drawn)] if drawn else []),
        listing(kind, (line.strip() for line in description)),
        listing("Priors", (f"{name} ~ {x}" for name, x in wording.priors(result).items())),
        listing("Data", (f"{name}: {x['account']}" for name, x in result.data.items() if "account" in x)),
        listing("Notes", remarks, "  - "),
        [paragraph(seed)] if seed else [],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def study_text(frame: Any) -> str:
    """A study's table in blocks, each headed by its scenario, so that it fits the width of a terminal."""

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return printable(str(value))
        return probability(value) if 0.999 < value < 1 else number(value, 4)

    header, *rows = [list(map(cell, row)) for row in [frame.columns, *frame.itertuples(index=False)]]
    split = min(header.index(name) for name in ("of", "estimator", "method") if name in header)
    titles, *lines = table([row[split:] for row in (header, *rows)]).split("\n")
    blocks = []
    for settings, group in groupby(zip(rows, lines, strict=True), lambda pair: pair[0][:split]):
        heading = ", ".join(f"{name} = {x}" for name, x in zip(header, settings, strict=False) if x != "-")
        blocks.append("\n".join([fill(heading, WIDTH), titles, *(line for _, line in group)]).lstrip("\n"))
    return "\n\n".join(blocks)
