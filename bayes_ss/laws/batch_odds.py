"""R to about three digits when one side comes in batches, as the mean over batches of each batch's own R.

A limit needs R at a thousand draws. Taken in this order, the inner integral is that of two ordinary laws,
which has a closed form or a quick rule, and the whole costs a fifth as much.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log_expit

from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.batch_effect import batch_effect, takes_batches
from bayes_ss.laws.batch_quadrature import COARSE, Columns
from bayes_ss.laws.law import Law
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.laws.service import ServiceLoad
from bayes_ss.symbolic.kernel import Array, Jet

PlainOdds = Callable[[Law, Law], Array]
_NEAR_SCORE, _FAR_SCORE, _NEGLIGIBLE = -4.5, 10.0, -53.0
"""The other side passes the first score all but surely, and the second with that log probability."""


def odds_by_batch(strength: BaseLaw, stress: BaseLaw, size: int, plain: PlainOdds) -> Array:
    """The log odds of R for `size` pairs, given that of ordinary laws; NaN where it cannot tell."""
    match _simplest(strength), _simplest(stress):
        case [Law() as x, Law() as y]:
            return plain(x, y)
        case [x, Law() as y] if type(x) is NewBatchLaw:
            return _averaged(x, y, size, plain)
        case [Law() as x, y] if type(y) is NewBatchLaw:
            return -_averaged(y, x, size, lambda own, other: -plain(other, own))
    return np.full(size, np.nan)


def is_rough_in_batches(side: BaseLaw) -> bool:
    """Whether this is a side in batches of which `to_tolerance` asks few digits."""
    return isinstance(law := _parent(side), NewBatchLaw) and law.rule is COARSE


def _parent(side: BaseLaw) -> BaseLaw:
    return side.parent if isinstance(side, ServiceLoad) else side


def _simplest(side: BaseLaw) -> BaseLaw:
    """The same law, with a factor or a normal effect on a normal law taken into its parameters."""
    law: Any = _parent(side)
    if type(law) not in (Law, NewBatchLaw):
        return side
    params, share = list(law.values[: (count := len(law.family.params))]), law.values[count:]
    if isinstance(side, ServiceLoad):
        if side.loads > 1 or side.limit is not None or not takes_batches(law.family):
            return side
        if law.family.real:
            params = [side.factor * x for x in params]
        else:
            params = batch_effect(law.family).shifted(np.log(side.factor), params, np.exp)
    if share and law.stays_normal:
        return Law(law.family, (params[0], params[1] / np.sqrt(1 - share[0])))
    return type(law)(law.family, (*params, *share))


def _averaged(batched: NewBatchLaw, other: Law, size: int, plain: PlainOdds) -> Array:
    """The log odds that `batched` is the greater. The rarer event is the one that is integrated."""
    effect = batch_effect(batched.family)
    values, fixed = (np.array([np.broadcast_to(x, size) for x in law.values]) for law in (batched, other))
    y = np.broadcast_to(effect.to_log_scale(other.median()), size)
    sign, lost = np.where(effect.moments(list(values[:-1]))[0] > y, 1.0, -1.0), ~np.isfinite(y)

    far, near = other.at_score(sign * _FAR_SCORE), other.at_score(sign * _NEAR_SCORE)

    def conditional(params: list[Array], columns: Columns, order: int) -> Jet:
        *own, owner = np.broadcast_arrays(*params, columns)
        law, signs = Law(batched.family, tuple(own)), sign[owner]

        def facing(x: Array) -> Array:
            return np.where(signs > 0, law.logcdf(x[owner]), law.logsf(x[owner]))

        # Batches so far out that the event is all but sure, or negligible, are the dearest to integrate.
        logs = np.where(facing(near) > -1e-5, 0.0, -np.inf)
        if (due := (logs < 0) & (facing(far) > _NEGLIGIBLE)).any():
            odds = plain(law.take(due), Law(other.family, tuple(fixed[:, owner[due]])))
            lost[owner[due][np.isnan(odds)]], logs[due] = True, log_expit(-signs[due] * odds)
        return Jet(logs, np.empty(0), np.empty(0))

    rarer = effect.average(conditional, values, y, np.zeros(size), 0, COARSE).value
    return np.where((rarer > _NEGLIGIBLE + 10) & ~lost, sign * (np.log1p(-np.exp(rarer)) - rarer), np.nan)
