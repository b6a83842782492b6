"""Columns that tell failures from survivors."""

import re
from decimal import Decimal

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.samples.columns import Floats
from bayes_ss.samples.reading.cells import MISSING, label_key
from bayes_ss.samples.reading.table import Table, not_among


def _keys(words: str) -> frozenset[str | Decimal]:
    return frozenset(map(label_key, words.split(",")))


_TRUE = _keys("1,true,t,yes,y,wahr,ja,vrai,oui,verdadero,vero")
_FALSE = _keys("0,false,no,n,falsch,nein,faux,non,falso")
_FAILED = _keys("failed,failure,fail,broken,broke,dead,died,death,event,observed,exact,uncensored")
_SURVIVED = _keys(
    "s,c,suspended,suspension,susp,censored,right-censored,right censored,survived,survivor,alive,"
    "runout,run-out,run out,unbroken,running"
)
# Under such a name, 1 may well mean the opposite of a failure.
_INVERTED = re.compile(r"cens|zensi|susp|surviv|alive|run.?out|pass", re.IGNORECASE)


def read_events(table: Table, column: int, failed: tuple[str, ...]) -> tuple[Floats, list[str]]:
    """1 for a failure, 0 for a survivor and NaN for a missing cell; and notes on what was assumed."""
    codes, spellings = table.labels(column)
    present = {key: text for key, text in spellings.items() if text.lower() not in MISSING}
    name = table.names[column]
    notes = []
    if failed:
        failures = set(map(label_key, failed))
        if not failures & set(present) and len(present) > 1:
            raise not_among(f"--failed label in column {name!r}:", failed[0], list(present.values()))
        survivors = set(present) - failures
        if len(survivors) > 1:
            listed = ", ".join([repr(text) for key, text in present.items() if key in survivors][:10])
            notes.append(f"In column {name!r}, these were all read as censored: {listed}.")
    else:
        failures, survivors = set(_TRUE | _FAILED), set(_FALSE | _SURVIVED)
        # F is 'false' beside T, and 'failed' beside S or alone.
        logical = bool(set(present) & {"t", "true"})
        if not (logical and set(present) & _SURVIVED):
            (survivors if logical else failures).add("f")
        if set(present) == {"f"}:
            notes.append(f"Every F in column {name!r} was read as 'failed'.")
        if _INVERTED.search(name) and set(present) & (_TRUE | _FALSE):
            raise DataError(
                f"Column {name!r} could mark the censored rows or the failures. Say which label means a "
                f"failure with --failed, from: {', '.join(list(present.values())[:10])}."
            )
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
    return meanings[codes], notes
