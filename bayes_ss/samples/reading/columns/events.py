"""Columns that tell failures from survivors."""

import re
from collections.abc import Collection
from decimal import Decimal

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.reading.grids.cells import is_missing, label_key
from bayes_ss.samples.reading.tables.table import Table, not_among
from bayes_ss.samples.reading.vocabulary import FAILED, FALSE, SAYS_FAILURE, SAYS_SURVIVAL, SURVIVED, TRUE

Key = str | Decimal


def read_events(table: Table, column: int, failed: tuple[str, ...]) -> tuple[Floats, Note]:
    """1 for a failure, 0 for a survivor and NaN for a missing cell; and a note that says which was which."""
    codes, spellings = table.labels(column)
    present = {key: text for key, text in spellings.items() if not is_missing(text)}
    name = table.names[column]
    if failed:
        failures = set(map(label_key, failed))
        if not failures & set(present) and len(present) > 1:
            raise not_among(f"--failed label in column {name!r}:", failed[0], list(present.values()))
        survivors = set(present) - failures
        doubt = " Check that none of those is a failure." if len(survivors) > 1 else ""
    else:
        failures, survivors = usual_meanings(present)
        doubt = _doubt(name, present)
    meanings = np.array(
        [1.0 if key in failures else 0.0 if key in survivors else np.nan for key in spellings]
    )
    unclear = np.isnan(meanings) & np.array([key in present for key in spellings], dtype=bool)
    table.refuse(
        unclear[codes],
        column,
        "is not a known event. Use 1/0, TRUE/FALSE, F/S or failed/suspended, or say which label means a "
        "failure with --failed.",
    )
    yes, no = ([text for key, text in present.items() if key in kind] for kind in (failures, survivors))
    if yes:
        said = f"{_listed(yes)} was read as a failure" + (f", and {_listed(no)} as censored" if no else "")
    else:
        said = f"no row is a failure: {_listed(no) or 'each'} was read as censored"
    kind = "events-assumed" if doubt else "events"
    return meanings[codes], Note(f"In column {name!r}, {said}.{doubt}", kind, failures=yes, survivors=no)


def usual_meanings(present: Collection[Key]) -> tuple[set[Key], set[Key]]:
    """The labels that mean a failure, and those that mean a survivor, in a column with these labels."""
    failures, survivors = set(TRUE | FAILED), set(FALSE | SURVIVED)
    # F is 'false' beside T, and 'failed' beside S or alone.
    logical = bool({"t", "true"} & set(present))
    if not (logical and SURVIVED & set(present)):
        (survivors if logical else failures).add("f")
    return failures, survivors


def _doubt(name: str, present: dict[Key, str]) -> str:
    """A sentence if the column's name does not say what 1 or yes means. One that says survival is refused."""
    if set(present) == {"f"}:
        return " If F means 'false', say which label is a failure with --failed."
    if not set(present) & (TRUE | FALSE):
        return ""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    # In 'Status (1 = failed, 0 = censored)', the words after the 1 are the ones that count.
    if legend := re.search(r"\b(?:1|y|yes)\s*[=:]\s*([^,;/)\]\d]+)", words, re.IGNORECASE):
        words = legend[1] if label_key(legend[1]) not in TRUE else words[: legend.start()]
    words = re.sub(r"\b(y(es)?|1) ?(/|or) ?(no?|0)\b|\bor not\b", "", words, flags=re.IGNORECASE)
    if SAYS_SURVIVAL.search(words):
        text = (
            f"Column {name!r} could mark the censored rows or the failures. Say which label means a "
            f"failure with --failed, from: {', '.join(list(present.values())[:10])}."
        )
        raise DataError(Note(text, "events-unclear", column=name))
    if SAYS_FAILURE.search(words.strip()) and not re.search(r"\b0\s*[=:]\s*(fail|br[eo]|dead)", name.lower()):
        return ""
    return " Its name does not say so. Confirm or correct that with --failed LABEL."


def _listed(labels: list[str]) -> str:
    return " or ".join(map(repr, labels[:10]))
