"""Designs of a test, each of which can draw samples censored its own way.

A scheme that a `Sample` remembers is one file here and one line in `SCHEMES`, which saved results, studies
and the contract tests read. `resampling.sampling_of` finds the plan that matches a given sample.
"""

from collections.abc import Mapping
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.samples.schemes.base import Drawable, Sampling, Scheme
from bayes_ss.samples.schemes.hybrid import Hybrid
from bayes_ss.samples.schemes.progressive import Progressive
from bayes_ss.samples.schemes.type1 import TypeI
from bayes_ss.samples.schemes.type2 import TypeII
from bayes_ss.samples.schemes.unplanned import Complete, RandomCensoring

__all__ = [
    "SCHEMES",
    "Complete",
    "Drawable",
    "Hybrid",
    "Progressive",
    "RandomCensoring",
    "Sampling",
    "Scheme",
    "TypeI",
    "TypeII",
    "scheme_from",
]

SCHEMES: dict[str, type[Scheme]] = {scheme.kind: scheme for scheme in (TypeI, TypeII, Progressive, Hybrid)}


def scheme_from(record: Mapping[str, Any]) -> Scheme:
    """The scheme whose `record()` this is."""
    settings = dict(record)
    kind = settings.pop("kind", None)
    if kind not in SCHEMES:
        raise DataError(
            Note(
                f"The sample was censored by the scheme {kind!r}, but this bayes-ss knows only "
                f"{', '.join(SCHEMES)}. Upgrade it.",
                "unknown-scheme",
                scheme=kind,
            )
        )
    return SCHEMES[kind](**settings)
