"""Every estimator and interval of a scenario, for one block of simulated data sets."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln

from bayes_ss.analyses.checks.misfit import fits_poorly
from bayes_ss.analyses.core.umvue import unbiased_reliability
from bayes_ss.analyses.core.unknown_family.envelope import Envelope
from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.bayes.priors.defaults import default_priors
from bayes_ss.inference.bayes.priors.prior import Priors
from bayes_ss.inference.bayes.priors.problem import with_priors
from bayes_ss.inference.bayes.sampling.chains import posterior_draws
from bayes_ss.inference.intervals.methods import Intervals
from bayes_ss.inference.intervals.pivots import pivot_of
from bayes_ss.inference.likelihood.maximum import Local, Maximum
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Mask
from bayes_ss.samples.stack import Stack
from bayes_ss.studies.scenario import POSTERIOR_MEAN, Row, Scenario
from bayes_ss.studies.tally import Outcome
from bayes_ss.symbolic.kernel import Array


def no_outcome(row: Row, size: int, reason: str) -> Outcome:
    """The outcome of `size` replicates that all fail for one reason."""
    outcome = Outcome(np.full(size, np.nan), np.full(size, reason, object))
    if row.method is None:
        return outcome
    return outcome._replace(limits=np.full((2, size), np.nan), methods=np.full(size, row.method, object))


class CandidateFits:
    """The fits of every candidate family to one block, and the limits that hold over them."""

    def __init__(
        self, scenario: Scenario, stacks: Mapping[str, Stack], seeds: np.random.SeedSequence
    ) -> None:
        self.scenario, self._seeds = scenario, seeds.spawn(1)[0]
        assert scenario.model.candidates is not None
        self.candidates = scenario.model.candidates.on(stacks)
        self._envelopes = {
            name: Envelope(self.candidates, question, scenario.resamples, self._seeds)
            for name, question in scenario.questions.items()
        }

    def outcome(self, row: Row) -> Outcome:
        """On the scale of the row's truth."""
        envelope = self._envelopes[row.of]
        estimates = envelope.estimates()
        reasons = np.where(np.isnan(estimates), f"no candidate determines {row.of}", "").astype(object)
        if row.method is None:
            return Outcome(estimates, reasons)
        limits = envelope.limits(row.method, self.scenario.tails)
        reasons = np.where(limits.reasons == "", reasons, limits.reasons)
        return Outcome(estimates, reasons, np.where(reasons == "", limits.values, np.nan), limits.methods)

    @cached_property
    def warned(self) -> Mask:
        """The data sets in which even a side's best family gets a note that it fits poorly."""
        warned = np.zeros(self.candidates.size, bool)
        for group in self.candidates.groups:
            best = np.argmin([part.aic for part in group], axis=0)
            for index in np.unique(best):
                if (maximum := group[index].maximum) is not None:
                    warned |= (best == index) & fits_poorly(maximum)
        return warned


class NamedFits:
    """The fits of one model to one block, each made once however many rows need it."""

    def __init__(
        self, scenario: Scenario, stacks: Mapping[str, Stack], seeds: np.random.SeedSequence
    ) -> None:
        model = scenario.model
        self.scenario, self.targets = scenario, scenario.targets(model)
        self.problem = model.problem.on(stacks)
        self._resample_seeds, self._posterior_seeds = seeds.spawn(2)

    def outcome(self, row: Row) -> Outcome:
        """On the scale of the row's truth."""
        found, link = self._on_working_scale(row), self.targets[row.of].link
        if link == self.scenario.truths[row.of].link:
            return found
        limits = None if found.limits is None else link.natural(found.limits)
        return found._replace(estimates=link.natural(found.estimates), limits=limits)

    @cached_property
    def warned(self) -> Mask:
        """The data sets that get a note that the family fits poorly."""
        return fits_poorly(self._maxima)

    def _on_working_scale(self, row: Row) -> Outcome:
        if row.estimator == POSTERIOR_MEAN:
            return self._from_posterior(row)
        if row.estimator == "map":
            return _point(self._modes, self._modes.local(self.targets[row.of]), row.of)
        intervals = self._intervals[row.of]
        outcome = _point(self._maxima, intervals.local, row.of)
        if row.estimator == "umvue":
            try:
                values = np.where(intervals.local.usable, self._unbiased(row.of), np.nan)
            except DataError as error:
                return no_outcome(row, self.problem.size, error.facts.get("reason", str(error)))
            outcome.reasons[np.isnan(values) & intervals.local.usable] = "too few failures for a UMVUE"
            return outcome._replace(estimates=values)
        if row.method is None:
            return outcome
        limits = intervals.limits(row.method, self.scenario.tails)
        reasons = np.where(outcome.reasons == "", limits.reasons, outcome.reasons)
        return Outcome(outcome.estimates, reasons, limits.values, limits.methods)

    @cached_property
    def _maxima(self) -> Maximum:
        return estimate(self.problem)

    @cached_property
    def _intervals(self) -> dict[str, Intervals]:
        return {
            name: Intervals(self._maxima, target, self.scenario.resamples, self._resample_seeds)
            for name, target in self.targets.items()
        }

    @cached_property
    def _priors(self) -> Priors:
        return {**default_priors(self.problem), **self.scenario.given_priors}

    @cached_property
    def _modes(self) -> Maximum:
        return estimate(with_priors(self.problem, self._priors))

    @cached_property
    def _posteriors(self) -> dict[str, Array]:
        """For each target, the mean and the two limits, as (3, data set); NaN where NUTS did not converge."""
        scenario = self.scenario
        found = {name: np.full((3, self.problem.size), np.nan) for name in self.targets}
        for index, seed in enumerate(self._posterior_seeds.spawn(self.problem.size)):
            with suppress(FitError):
                theta, converged = posterior_draws(self.problem, self._priors, scenario.draws, seed, index)
                for name, target in self.targets.items() if converged else ():
                    found[name][:, index] = _summarise(target, theta, scenario.tails)
        return found

    def _from_posterior(self, row: Row) -> Outcome:
        values = self._posteriors[row.of]
        outcome = no_outcome(row, self.problem.size, "the posterior draws did not converge")
        outcome.reasons[~np.isnan(values[0])] = ""
        return outcome._replace(estimates=values[0], limits=values[1:] if row.method else None)

    def _unbiased(self, of: str) -> Array:
        link = self.targets[of].link
        if of == "R":
            if self.scenario.service.system:
                raise DataError("there is no UMVUE for a system of components")
            if self.scenario.service.arguments:
                raise DataError("there is no UMVUE under service loads")
            return link.working(
                np.clip(unbiased_reliability(self._maxima, self.scenario.model.data.known), 0, 1)
            )
        if of not in self.problem.space.names:
            raise DataError("there is no UMVUE here for a quantile")
        slot = self.problem.space.names.index(of)
        block, *others = (block for block in self.problem.blocks if slot in block.slots)
        if others:
            raise DataError("there is no UMVUE here for a shared parameter")
        pivot = pivot_of(self._maxima, block)
        # The parameter is a power of the rate, and the rate times the total is a gamma variable.
        power, failures = 1 / pivot.power, pivot.failures
        factor = np.exp(gammaln(failures) - gammaln(failures - power)) / pivot.total**power
        return link.working(np.where(failures > power, factor * self._maxima.theta[slot], np.nan))


def _point(found: Maximum, local: Local, of: str) -> Outcome:
    reasons = np.where(found.converged, f"the data do not determine {of}", "no maximum was found")
    return Outcome(
        np.where(local.usable, local.value, np.nan), np.where(local.usable, "", reasons).astype(object)
    )


def _summarise(target: Target, theta: Array, tails: tuple[float, float]) -> Array:
    """The posterior mean and equal-tailed limits, on the working scale."""
    values = target.value(theta)
    if np.isnan(values).any():
        return np.full(3, np.nan)
    if target.link.is_probability:
        mean = np.log(expit(values).mean()) - np.log(expit(-values).mean())
    else:
        mean = target.link.working(target.link.natural(values).mean(keepdims=True))[0]
    # Order statistics, since draws of the log odds may be infinite.
    low = np.quantile(values, tails[0], method="nearest") if tails[0] else -np.inf
    high = np.quantile(values, 1 - tails[1], method="nearest") if tails[1] else np.inf
    return np.array([mean, low, high])
