"""Exact limits in a location-scale model: complete normal or lognormal data, with or without covariates, and
a complete, Type II or progressive Weibull sample.

They exist for σ, and for any target that is a function of one quantile μ + zσ or of one score (x − μ)/σ.
Which it is shows in the lines along which the target is constant, so R against a fixed load, R for a system,
a coefficient and a user's own function all need no special case.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtri

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.exact.conditional import ExtremePivots, NormalPivots, Pivots
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.censoring import stopped_at_failures, windows
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.symbolic.kernel import Array

STEP, SLACK, CHUNK = 1e-3, 1e-5, 128


class Model(ABC):
    """The parameters as moves from their estimates: of the location, in units of the fitted scale and along
    `axes` directions that are independent and equally well known, and of the scale, by a factor."""

    axes: int
    scale_known = False
    suits: Mask
    """The data sets that have the pivots; `unsuited` is the clause for the others."""
    unsuited: str

    @abstractmethod
    def theta(self, which: Index, moves: Array, factor: Array | float) -> Array: ...

    @abstractmethod
    def pivots(self, which: Index) -> Pivots: ...


def location_scale_model(estimate: Maximum) -> Model | None:
    """None for families of another kind. A DataError's clause says what else stands in the way."""
    blocks = estimate.problem.unbatched
    forms = [block.family.location_scale for block in blocks]
    standards = (
        {form and form.standard for form in forms} if len(blocks) == len(estimate.problem.blocks) else set()
    )
    if standards == {"normal"} and estimate.problem.space.free:
        return Normal(estimate)
    whole = len(blocks) == 1 and len(estimate.problem.space.free) == 2
    if whole and standards in ({"gumbel_min"}, {"gumbel"}) and blocks[0].plain:
        return Extreme(estimate, blocks[0], mirrored=standards == {"gumbel"})
    return None


def _complete(block: Block) -> Mask:
    lower, upper, below, above = windows(block.family, block.stack)
    return (((lower == upper) & np.isinf(below) & np.isinf(above)) | (block.counts == 0)).all(axis=0)


class Normal(Model):
    """A normal linear model: samples or a regression with one σ, which is each block's last parameter."""

    unsuited = "it needs a complete sample under this family"

    def __init__(self, estimate: Maximum) -> None:
        self.estimate, problem = estimate, estimate.problem
        self.sigma, *others = {block.slots[-1] for block in problem.blocks}
        if others:
            raise DataError("it needs the two samples to share sigma")
        self.means = [slot for slot in problem.space.free if slot != self.sigma]
        self.axes, self.scale_known = len(self.means), self.sigma not in problem.space.free
        self.suits = np.ones(problem.size, bool)
        for block in problem.samples:
            totals = block.counts.sum(axis=0)
            self.suits &= _complete(block) & (totals == round(totals[0]))
        self.units = sum(float(block.counts[:, 0].sum()) for block in problem.blocks)
        rows = np.vstack([self._rows(block) for block in problem.samples])
        self.directions = np.linalg.inv(np.linalg.qr(rows[:, self.means] / np.sqrt(self.units), mode="r"))

    def _rows(self, block: Block) -> Array:
        """The block's part of the design, weighted by its counts, with a column for every slot."""
        counts = block.counts[:, :1]
        design = (
            np.sqrt(counts) * block.predictors[0].design if block.predictors else np.sqrt([[counts.sum()]])
        )
        rows = np.zeros((len(design), len(self.estimate.theta)))
        rows[:, list(block.slots[:-1])] = design
        return rows

    def theta(self, which: Index, moves: Array, factor: Array | float) -> Array:
        theta = self.estimate.theta[:, which]
        theta[self.means] += self.directions @ moves * theta[self.sigma]
        theta[self.sigma] *= factor
        return theta

    def pivots(self, which: Index) -> Pivots:
        units = np.full(len(which), self.units)
        return NormalPivots(units, units - self.axes)


class Extreme(Model):
    """One sample whose values, or their logs, are smallest extreme values; or largest, if `mirrored`."""

    axes = 1

    def __init__(self, estimate: Maximum, block: Block, mirrored: bool) -> None:
        self.estimate, self.block, self.sign = estimate, block, -1.0 if mirrored else 1.0
        self.lower, self.upper, *_ = windows(block.family, block.stack)
        self.counts = np.broadcast_to(block.counts, self.lower.shape)
        ordered = _complete(block) if mirrored else stopped_at_failures(block.family, block.stack)
        self.suits = ordered & ((self.counts * (self.lower == self.upper)).sum(axis=0) >= 2)
        self.unsuited = f"{block.name} is not a complete{', Type II or progressive' * (not mirrored)} sample"

    def theta(self, which: Index, moves: Array, factor: Array | float) -> Array:
        location, scale = self.block.family.to_location_scale(list(self.estimate.theta[:, which]))
        moved = location + self.sign * moves[0] * scale
        return np.array(self.block.family.from_location_scale(moved, scale * factor))

    def pivots(self, which: Index) -> Pivots:
        family, lower, counts = self.block.family, self.lower[:, which], self.counts[:, which]
        location, scale = family.to_location_scale(list(self.estimate.theta[:, which]))
        residuals = self.sign * ((lower if family.real else np.log(lower)) - location) / scale
        residuals = np.where(counts > 0, residuals, np.where(counts > 0, residuals, np.inf).min(axis=0))
        return ExtremePivots(residuals, counts, counts * (lower == self.upper[:, which]))


@np.errstate(all="ignore")
def location_scale_limits(model: Model, target: Target, probabilities: Array, which: Index) -> Array:
    """The target's confidence quantiles (limit, data set); NaN where it is of no kind that has them."""
    owners, limits = np.tile(which, len(probabilities)), len(probabilities)
    direction, z, kinds = _kind_of(model, target, which)
    direction, z, kinds = np.tile(direction, limits), np.tile(z, limits), np.tile(kinds, limits)
    of_quantile, of_score, rises, falls = kinds
    p, shift, factor = probabilities.ravel(), np.zeros(len(owners)), np.ones(len(owners))
    # A move along `direction` raises the target, and is a fall in the location if that is what it takes.
    for part in _chunks(of_quantile | of_score):
        pivots = model.pivots(owners[part])
        if model.scale_known:
            shift[part] = ndtri(p[part]) / np.sqrt(pivots.precision[0])
        elif model.axes == 1:
            sign = direction[0, part]
            chance = np.where(sign > 0, p[part], 1 - p[part])
            shift[part] = sign * pivots.shift(sign * z[part], chance, of_score[part])
        else:
            shift[part] = pivots.shift(z[part], p[part], of_score[part])
    for part in _chunks(rises | falls):
        factor[part] = model.pivots(owners[part]).stretch(np.where(rises[part], p[part], 1 - p[part]))
    found = np.full(len(owners), np.nan)
    if len(ok := np.flatnonzero(kinds.any(axis=0) & ~np.isnan(shift))):
        path = [
            target.value(model.theta(owners[ok], share * shift[ok] * direction[:, ok], factor[ok] ** share))
            for share in (0.0, 0.25, 0.5, 0.75, 1.0)
        ]
        steps = np.nan_to_num(np.diff(path, axis=0))
        found[ok] = np.where((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0), path[-1], np.nan)
    return found.reshape(limits, -1)


def _chunks(chosen: Mask) -> list[Index]:
    every = np.flatnonzero(chosen)
    return [every[start : start + CHUNK] for start in range(0, len(every), CHUNK)]


def _kind_of(model: Model, target: Target, which: Index) -> tuple[Array, Array, Mask]:
    """The unit move (axis, data set) that raises the target most, the z of its quantile along that move, and
    whether it is a function of that quantile, of that score, or a rising or a falling one of σ alone."""
    still = np.zeros((model.axes, len(which)))

    def value(moves: Array, factor: Array | float = 1.0) -> Array:
        return target.value(model.theta(which, still + moves, factor))

    def slope(move: Array, stretch: float) -> Array:
        near, far = (
            value(h * move, 1 + h * stretch) - value(-h * move, 1 - h * stretch) for h in (STEP, 2 * STEP)
        )
        return (8 * near - far) / (12 * STEP)

    gradient = np.array([slope(axis[:, None], 0.0) for axis in np.eye(model.axes)]).reshape(still.shape)
    size = np.sqrt((gradient**2).sum(axis=0))
    direction = np.nan_to_num(gradient / size)
    widening = np.zeros(len(which)) if model.scale_known else slope(still, 1.0)
    z, aside = widening / size, np.cos(np.arange(model.axes))[:, None] + still
    across = aside - direction * (direction * aside).sum(axis=0)
    of_quantile = of_score = size > 0
    of_scale = (size == 0) & (widening != 0)
    for move, factor in ((-0.6, 1.0 if model.scale_known else 0.5), (0.4, 1.0 if model.scale_known else 2.5)):
        # Points on the two lines through this move along which such a function would be constant.
        expected, slack = value(move * direction), SLACK * size * (1 + np.abs(z))
        on_line = move - z * (factor - 1), z - (z - move) * factor
        quantile, score = (np.abs(value(a * direction + across, factor) - expected) <= slack for a in on_line)
        of_quantile, of_score = of_quantile & quantile, of_score & score
        if of_scale.any():
            of_scale &= value(move * aside, factor) == value(still, factor)
        if not (of_quantile | of_score | of_scale).any():
            break
    kinds = [of_quantile, of_score & ~of_quantile, of_scale & (widening > 0), of_scale & (widening < 0)]
    return direction, z, np.array(kinds)
