"""One prior: a density of a parameter, or of a quantile that takes a parameter's place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayes_ss.families.family import Parameter
from bayes_ss.inference.bayes.priors.quantiles import Quantile
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.terms import Term, prior_term
from bayes_ss.symbolic.kernel import Array, Formula, kernel


@dataclass(frozen=True, eq=False)
class Prior:
    """The log density `formula(*numbers, value)` between `low` and `high`; flat if there is no formula.

    The value is the parameter, or else the quantile `on`. Each of `numbers` has an element a data set. The
    value less `shift` follows `dist(pymc)`, an unnamed PyMC distribution. That and `text` are for the first
    data set. A prior that is `given` came from the user, and has no numbers.
    """

    text: str
    formula: Formula | None = None
    numbers: tuple[Array, ...] = ()
    dist: Callable[[Any], Any] | None = None
    shift: float = 0.0
    low: float = -np.inf
    high: float = np.inf
    given: bool = False
    on: Quantile | None = None

    def logpdf(self, value: Array) -> Array:
        """At some values, for the first data set."""
        if self.formula is None:
            return np.zeros(np.shape(value))
        return kernel(self.formula, len(self.numbers), 1)(*(x[0] for x in self.numbers), value)

    def subject(self, slot: Slot) -> Slot:
        """What the prior of this slot speaks of, with the range that it allows."""
        named = self.on.subject if self.on else slot
        return Slot(named.name, self._confine(named.parameter))

    def values(self, slot: int, theta: Array) -> Array:
        """Of its subject, at (slot, ...) parameters."""
        return self.on.value(theta) if self.on else theta[slot]

    def is_proper(self, slot: Slot) -> bool:
        domain = self.subject(slot).parameter
        return self.formula is not None or bool(np.isfinite(domain.high - domain.low))

    def term(self, slot: int) -> Term | None:
        """Its share of the log density of the family's own parameters."""
        if self.on:
            joint = _through(self.formula, self.on.formula, len(self.on.slots), self.on.position, *self._ends)
            return replace(prior_term(joint, slot), slots=self.on.slots)
        if self.formula is None:
            return None
        return replace(prior_term(self.formula, slot), data=tuple(x[None] for x in self.numbers))

    @property
    def _ends(self) -> tuple[float, float]:
        return self.low, self.high

    def _confine(self, parameter: Parameter) -> Parameter:
        if self.low > parameter.low:
            parameter = replace(parameter, low=self.low, closed=True)
        if parameter.closed and not np.isfinite(self.logpdf(np.array(parameter.low))):
            parameter = replace(parameter, closed=False)
        return replace(parameter, high=min(self.high, parameter.high))


Priors = Mapping[int, Prior]
"""A prior for each free slot."""
FLAT = Prior("flat", given=True)


@cache
def _through(
    density: Formula | None, quantile: Formula, count: int, position: int, low: float, high: float
) -> Formula:
    """A quantile's log density as one of the parameter that it replaces: log p(q) + log |dq/dθ|."""
    params = [pt.dscalar() for _ in range(count)]
    q = quantile(*params)
    total = (density(q) if density else 0.0) + pt.log(pt.abs(pt.grad(q, params[position])))
    total = pt.switch((q >= np.float64(low)) & (q <= np.float64(high)), total, -np.inf)
    return lambda *values: vectorize_graph(total, dict(zip(params, values, strict=True)))
