"""Any target of the engine as a differentiable tensor, so that a PyMC model has the very R of `sample()`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.symbolic.kernel import Array
from bayes_ss.symbolic.numerical import Numerical


class TargetOp(Numerical):
    """An input for each slot → the target's working value; or its derivative in each of `slopes` slots."""

    def __init__(self, target: Target, slopes: int = 0) -> None:
        self.target, self.slopes, self.results = target, slopes, slopes or 1

    def __str__(self) -> str:
        return f"LogOddsOf{self.target.name}" + "Gradient" * bool(self.slopes)

    @np.errstate(all="ignore")
    def compute(self, *arrays: Array) -> Sequence[Array]:
        theta = np.reshape(arrays, (len(arrays), -1))
        if self.slopes and self.target.with_gradient:
            return list(self.target.with_gradient(theta, False)[1].reshape(np.shape(arrays)))
        return [self.target.value(theta).reshape(arrays[0].shape)]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if self.slopes or not self.target.with_gradient:
            raise NotImplementedError(f"{self} has no derivative.")
        return [cotangents[0] * x for x in TargetOp(self.target, len(inputs))(*inputs, return_list=True)]
