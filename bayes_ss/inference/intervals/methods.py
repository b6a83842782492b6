"""Every interval method, for a stack of fitted data sets, and the rule that picks among them."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.bootstrap import Bootstrap, bootstraps
from bayes_ss.inference.intervals.modified_root import ModifiedRoot
from bayes_ss.inference.intervals.pivots import exact_limits
from bayes_ss.inference.intervals.profile_likelihood import Profile
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_count, unknown

METHODS = ("wald", "logit", "profile", "rstar", "boot-p", "boot-t", "bca", "exact")
BOOTSTRAPS = {"boot-p": Bootstrap.percentile, "boot-t": Bootstrap.studentised, "bca": Bootstrap.bca}
DEFAULT = "default"
MOST_RESAMPLES = 10_000_000
MOST_FAILED = 0.5


def check_method(method: str | None) -> str:
    """The method's name, with None as "default"."""
    if method is not None and method not in (*METHODS, DEFAULT):
        raise unknown("interval method", method, METHODS)
    return method or DEFAULT


def check_resamples(resamples: object, tails: Sequence[float]) -> int:
    """A number of resamples that puts at least one beyond each limit."""
    least = int(np.ceil(1 / min(tail for tail in tails if tail) - 1.001))
    return check_count("At this level, resamples", resamples, max(least, 19), MOST_RESAMPLES)


class Limits(NamedTuple):
    """Lower and upper limits (2, data set) on the working scale.

    They are NaN where there is no answer, and `reasons` then holds a clause that says why.
    """

    values: Array
    methods: NDArray[np.object_]
    reasons: NDArray[np.object_]


class Intervals:
    """Intervals for one target. The bootstrap methods share their resamples, which depend on `seed` alone."""

    def __init__(
        self, estimate: Maximum, target: Target, resamples: int, seed: np.random.SeedSequence
    ) -> None:
        self.estimate, self.target, self.resamples, self.seed = estimate, target, resamples, seed
        self.local = estimate.local(target)
        self._bootstraps: dict[int, Bootstrap] = {}

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.estimate, self.target, self.local)

    @cached_property
    def pinned(self) -> Mask:
        """Where the target moves only with parameters on a boundary, and so has no standard error."""
        return ~(self.local.se > 1e-6 * self.profile.scale)

    @cached_property
    def rests_on_extreme(self) -> Mask:
        """Where the target moves with an end of the support that lies on an observation."""
        moves = np.abs(self.local.gradient) * self.profile.reach > 1e-6 * self.profile.scale
        return (self.estimate.on_observation & moves).any(axis=0)

    def bootstrap(self, index: int) -> Bootstrap:
        """The resamples of one data set."""
        return self._resample([index], scores=False)[0]

    def _resample(self, which: Sequence[int], scores: bool) -> list[Bootstrap]:
        known = self._bootstraps
        due = [i for i in which if i not in known or (scores and np.isnan(known[i].scores).all())]
        if due:
            seeds = {
                i: np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, i)) for i in due
            }
            rngs = {i: np.random.default_rng(seed) for i, seed in seeds.items()}
            known |= bootstraps(self.estimate, self.target, self.local, rngs, self.resamples, scores)
        return [known[i] for i in which]

    def limits(self, method: str, tails: tuple[float, float]) -> Limits:
        """Limits that leave the probabilities `tails` below and above; a tail of 0 leaves that end open."""
        size = len(self.estimate.which)
        result = Limits(np.full((2, size), np.nan), np.full(size, method, object), np.full(size, "", object))
        result.reasons[~self.local.usable] = f"the data do not determine {self.target.name}"
        waiting = self.local.usable.copy()
        for name, suits in self._preferences() if method == DEFAULT else [(method, waiting)]:
            if len(which := np.flatnonzero(waiting & suits)):
                result.values[:, which], result.reasons[which] = self._attempt(name, tails, which)
                result.methods[which] = name
                waiting[which] = result.reasons[which] != ""
        return result

    def suggestion(self, refused: str, tails: tuple[float, float]) -> str | None:
        """Another method that applies to the first data set, judged without running a bootstrap."""
        for name, suits in self._preferences():
            if name != refused and suits[0] and self.local.usable[0]:
                reasons = self._obstacles(name) if name in BOOTSTRAPS else self.limits(name, tails).reasons
                if not reasons[0]:
                    return name
        return None

    def _preferences(self) -> list[tuple[str, Mask]]:
        """The default is the first of these that suits a data set and gives an answer."""
        always = np.ones(len(self.estimate.which), bool)
        return [("exact", always), ("rstar", always), ("boot-t", always), ("profile", always)]

    def _attempt(
        self, method: str, tails: tuple[float, float], which: Index
    ) -> tuple[Array, NDArray[np.object_]]:
        closed = np.array(tails) > 0
        probabilities = np.array([tails[0], 1 - tails[1]])[closed]
        reasons = self._obstacles(method)[which]
        values = np.full((2, len(which)), [[-np.inf], [np.inf]])
        if (clear := reasons == "").any():
            try:
                values[np.ix_(closed, clear)] = self._quantiles(method, probabilities, which[clear])
            except DataError as reason:
                reasons[clear] = str(reason)
        failure = (
            "too many resamples could not be fitted"
            if method in BOOTSTRAPS
            else "its limits could not be found"
        )
        reasons[(reasons == "") & ~(values[0] <= values[1])] = failure
        return np.where(reasons == "", values, np.nan), reasons

    def _obstacles(self, method: str) -> NDArray[np.object_]:
        name, reasons = self.target.name, np.full(len(self.estimate.which), "", object)
        if method == "rstar":
            reasons[self.estimate.on_observation.any(axis=0)] = "an end of the support lies on an observation"
        if method not in ("profile", "exact"):
            reasons[self.pinned] = f"{name} lies on a boundary, where it has no standard error"
        if method != "exact":
            reasons[self.profile.scale == 0] = f"{name} does not depend on any fitted parameter"
            reasons[np.isinf(self.local.value)] = f"the fitted laws put {name} at the very end of its range"
        return reasons

    def _quantiles(self, method: str, probabilities: Array, which: Index) -> Array:
        """Limits (probability, data set), each of which should exceed the truth with that probability."""
        value, z = self.local.value[which], ndtri(probabilities)[:, None]
        if method == "wald":
            return self.target.link.along_tangent(value, z * self.local.se[which])
        if method == "logit":
            return value + z * self.local.se[which]
        if method == "exact":
            return exact_limits(self.estimate, self.target, probabilities)[:, which]
        if method in BOOTSTRAPS:
            resampled = self._resample(which.tolist(), scores=method == "bca")
            return np.transpose([self._from_bootstrap(method, probabilities, each) for each in resampled])
        if method == "rstar":
            return self.profile.solve(which, -z, ModifiedRoot(self.estimate))
        at_end = (self.pinned & self.rests_on_extreme)[which]
        return self.profile.solve(which, np.where(at_end, self._roots_for_end(probabilities, which), -z))

    def _roots_for_end(self, probabilities: Array, which: Index) -> Array:
        """An end of the support can lie only outside the data, and r²/2 is then a standard exponential."""
        outward = np.sign((self.local.gradient * self.estimate.on_observation).sum(axis=0))[which]
        within = np.where(outward > 0, probabilities[:, None], 1 - probabilities[:, None])
        return -outward * np.sqrt(-2 * np.log1p(-within))

    def _from_bootstrap(self, method: str, probabilities: Array, resamples: Bootstrap) -> Array:
        if resamples.failed > MOST_FAILED * self.resamples:
            return np.full(len(probabilities), np.nan)
        return BOOTSTRAPS[method](resamples, probabilities)
