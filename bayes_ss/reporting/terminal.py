"""A result as plain text."""

from collections.abc import Iterable
from textwrap import fill

from bayes_ss.formatting import printable, table
from bayes_ss.reporting import tables, wording
from bayes_ss.reporting.result import Result

WIDTH = 100


def as_text(result: Result, width: int = WIDTH, bold: bool = False) -> str:
    """The answer first; then the tables, the model, the data and the notes."""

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

    lead = [heading(wording.answer(result)), *map(paragraph, wording.estimate(result))]
    if count := len(result.warnings):
        lead.append(
            f"Before quoting this, read the {'note' if count == 1 else f'{count} notes'} marked ! below."
        )
    parts = (tables.intervals, tables.parameters, tables.posterior, tables.goodness, tables.families)
    title, *description = result.model.get("description", [""])
    notes = [
        paragraph(note, "  ! " if note in result.warnings else "  - ", "    ")
        for note in sorted(result.notes, key=lambda note: note not in result.warnings)
    ]
    blocks = [
        [paragraph(result.title)] if result.title else [],
        lead,
        *(tabulated(x) for part in parts for x in part(result)),
        listing(title, (line.strip() for line in description)),
        listing(
            "Priors", (f"{name} ~ {x}" for name, x in (result.posterior or {}).get("priors", {}).items())
        ),
        listing("Data", (f"{name}: {x['account']}" for name, x in result.data.items() if "account" in x)),
        [heading("Notes"), *notes] if notes else [],
        [] if result.seed is None else [f"Seed {result.seed} repeats these figures."],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)
