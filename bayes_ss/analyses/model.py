"""What every model does with the engine. A subclass supplies its problem and the quantities of interest."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from bayes_ss.analyses.fit import Fit
from bayes_ss.analyses.maxima import checked_estimate
from bayes_ss.formatting import number, table
from bayes_ss.inference.estimate import Estimate
from bayes_ss.inference.problem import Problem
from bayes_ss.inference.targets import Target


class Model[F: Fit](ABC):
    """Data, families and constraints. A model never changes once it is built."""

    _fit_type: type[F]

    def __init__(self, problem: Problem, priors: Mapping[str, Any] | str | None) -> None:
        self._problem = problem
        self._given_priors = priors

    @property
    @abstractmethod
    def _target(self) -> Target:
        """The quantity that a fit must determine to be of any use, such as R."""

    @abstractmethod
    def _describe(self) -> list[str]:
        """Lines that say what is modelled: a title, then one for each sample."""

    @cached_property
    def _maximum(self) -> Estimate:
        return checked_estimate(self._problem, self._target)

    def fit(self) -> F:
        """The maximum-likelihood fit. Raises `FitError` if the likelihood has no usable maximum."""
        return self._fit_type(self, self._maximum)

    def __repr__(self) -> str:
        rows = [
            (slot.name, "free" if slot.fixed is None else f"= {number(slot.fixed)}")
            for slot in self._problem.slots
        ]
        return "\n".join([*self._describe(), table(rows)])
