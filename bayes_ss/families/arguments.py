"""Parameters given by name, including those of the PGE-1 paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.validation import unknown

PAPER = ("a", "delta", "lam", "eta", "q")
ROUNDING = 1e-9


def bind(family: Family, named: Mapping[str, Any]) -> tuple[Any, ...]:
    """Numbers, arrays or PyTensor variables in the family's order. Their domains are not checked."""
    if family.name == "pge1" and named.keys() & {"a", "eta", "q"}:
        if named.keys() & {"b", "k"}:
            raise DataError("Give pge1 either b, delta, lam and k, or the paper's a, delta, lam, eta and q.")
        return _from_paper(*_in_order("pge1", PAPER, named))
    return _in_order(family.name, family.names, named)


def paper_parameters(b: Any, k: Any, q: Any) -> dict[str, Any]:
    """The PGE-1 paper's a and eta for a chosen q, which the data cannot determine."""
    _check_pathway(q)
    return {"a": b / (1 - q), "eta": (k - 1) * (1 - q), "q": q}


def _in_order(family: str, names: tuple[str, ...], named: Mapping[str, Any]) -> tuple[Any, ...]:
    for name in named:
        if name not in names:
            raise unknown(f"{family} parameter", name, names)
    if missing := [name for name in names if name not in named]:
        raise DataError(f"{family} needs a value for {', '.join(missing)}; it takes {', '.join(names)}.")
    return tuple(named[name] for name in names)


def _check_pathway(q: Any) -> None:
    if not isinstance(q, Variable) and not np.all(np.less(q, 1)):
        raise DataError(f"The pathway parameter q must be below 1; got {q}.")


def _from_paper(a: Any, delta: Any, lam: Any, eta: Any, q: Any) -> tuple[Any, ...]:
    try:
        a, eta, q = (v if isinstance(v, Variable) else np.asarray(v, dtype=float) for v in (a, eta, q))
    except (TypeError, ValueError):
        raise DataError(f"a, eta and q must be numbers; got {a!r}, {eta!r} and {q!r}.") from None
    _check_pathway(q)
    b = a * (1 - q)
    # A product such as 10 × (1 − 0.9) is meant to be 1.
    rounded = abs(b - 1) < ROUNDING
    b = pt.switch(rounded, 1.0, b) if isinstance(b, Variable) else np.where(rounded, 1.0, b)[()]
    return b, delta, lam, 1 + eta / (1 - q)
