"""A regression's formulas: its coefficients, its predictors, and the covariates at which it is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import Accelerated, anchor
from bayes_ss.families.family import Parameter
from bayes_ss.inference.likelihood.block import Setting
from bayes_ss.inference.likelihood.predictors import Predictor
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.laws.batch_effect import SHARE
from bayes_ss.notes import Note
from bayes_ss.samples.design import DesignMatrix
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

if TYPE_CHECKING:
    import pandas as pd

type Covariates = Mapping[str, object] | pd.Series | pd.DataFrame | None
_RESERVED = ("R", "reliability", "failure_probability", "chain", "draw", SHARE.name)


@dataclass(frozen=True, eq=False)
class Design:
    """`matrices` are those of the location and of any spread, and `earlier` the same for an earlier test."""

    matrices: tuple[DesignMatrix, ...]
    frame: "pd.DataFrame"
    """The columns that the formulas use."""
    earlier: tuple[Array, ...] = ()

    @property
    def response(self) -> str:
        return self.matrices[0].formula.response or "response"

    @property
    def has_spread(self) -> bool:
        return len(self.matrices) > 1

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for x in self.matrices for name in x.formula.covariates))

    @property
    def terms(self) -> list[str]:
        """The coefficients' names, unless the family has taken one."""
        location, *spread = self.matrices
        return [*location.names, *(f"spread_{name}" for x in spread for name in x.names)]

    def parameters(self, link: Accelerated) -> tuple[Parameter, ...]:
        """The coefficients, renamed like `beta_shape` where a name is taken, and then the family's others."""
        others, names = link.family.params[len(self.matrices) :], list[str]()
        for name in self.terms:
            while name in (*names, *(x.name for x in others), *_RESERVED):
                name = f"beta_{name}"
            names.append(name)
        return (*(Parameter(name, "location", low=-np.inf) for name in names), *others)

    def predictors(self, slots: Sequence[Slot], counts: Array) -> tuple[Predictor, ...]:
        """With no covariates there are none: the intercepts are then the family's own first parameters."""
        if not self.covariates:
            return ()
        known = iter(slot.fixed for slot in slots)
        return tuple(
            Predictor.of(x.matrix, counts, np.array([next(known) for _ in x.names], float))
            for x in self.matrices
        )

    def setting(self, at: Covariates) -> Setting:
        rows = tuple(x.row(at) for x in self.matrices)
        return rows if self.covariates else ()

    def read(self, text: str) -> Setting:
        """From covariates such as 'celsius=80, resin=A'."""
        at = {}
        for name, equals, value in (map(str.strip, part.partition("=")) for part in text.split(",")):
            if not equals:
                raise DataError(f"Write each covariate as NAME=VALUE, as in B10[celsius=80]; got {text!r}.")
            if name not in self.covariates:
                raise unknown("covariate", name, self.covariates)
            at[name] = next(x for x in self.matrices if name in x.formula.covariates).typed(name, value)
        return self.setting(at)

    def extrapolation(self, at: Covariates) -> list[Note]:
        return list(dict.fromkeys(note for x in self.matrices for note in x.extrapolation(at)))

    def describe(self) -> str:
        location, *spread = (x.formula.text for x in self.matrices)
        return location + "".join(f", with the spread {text}" for text in spread)


def linear_in_words(link: Accelerated) -> str:
    """Which of a family's parameters the terms act on."""
    first = link.base.params[anchor(link.base)]
    names = [{"scale": "log({})", "rate": "-log({})"}.get(first.unit, "{}").format(first.name)]
    names = ["the mean of the logarithm"] if link.centred else names
    names += [f"log({link.base.names[i]})" for i in link.replaced[1:]]
    return f"with {' and '.join(names)} linear in the terms"
