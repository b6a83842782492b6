"""From a study's sizes and censoring keys to the way that one side's samples are drawn."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import listed
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.batch_effect import batch_effect
from bayes_ss.laws.law import Law
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.notes import Note
from bayes_ss.samples.batches import Batched
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.schemes import SCHEMES, Complete, Progressive, RandomCensoring, Sampling, TypeI, TypeII
from bayes_ss.studies.digests import PROBES
from bayes_ss.toml_files import located
from bayes_ss.validation import check_count, check_number, unknown

KINDS = ("none", *SCHEMES, "random")
AMOUNTS = {"failures": "type2", "time": "type1", "removed": "progressive", "stop": "hybrid", "censored": None}
"""The keys that say how much is censored, and the kind that each implies."""
BATCHES = ("batches", "batch_share")
MOST_UNITS = 10_000_000
_KEY_OF_FIELD = {"r": "failures"}
"""A scheme's fields are the keys of the same name, but for these."""


class Drawn(NamedTuple):
    """How one side is sampled. `key` tells it from every other way, and seeds its samples.

    If the units come in batches, `new_batch` is the law of a unit from a new one.
    """

    sampling: Sampling
    n: int
    label: str
    key: str
    new_batch: NewBatchLaw | None = None

    @property
    def batches(self) -> int:
        """How many there are; 0 if the units are not in batches."""
        return len(self.sampling.sizes) if isinstance(self.sampling, Batched) else 0

    def placeholder(self, law: BaseLaw, positive: bool) -> Sample:
        """A sample on which a model can be laid out. If `positive`, it rules no family out."""
        values, batch = law.ppf(PROBES), None
        if positive and values[0] <= 0:
            values = values + values[1] - 2 * values[0]
        if self.batches:
            batch = np.repeat(np.arange(self.batches), len(values))
            values = np.tile(values, self.batches) + (values[3] - values[2]) * batch / self.batches
        return Sample(values, batch=batch)


@dataclass(frozen=True)
class ProportionalHazard:
    """Censoring times whose hazard is `ratio` times the law's, so that ratio / (1 + ratio) are censored."""

    law: BaseLaw
    ratio: float

    def cdf(self, x: Any) -> Any:
        return -np.expm1(self.ratio * self.law.logsf(x))

    def sf(self, x: Any) -> Any:
        return np.exp(self.ratio * self.law.logsf(x))

    def ppf(self, p: Any) -> Any:
        return self.isf(1 - p)

    def isf(self, p: Any) -> Any:
        # No unit is drawn from so far in the tail, and a numerical quantile might not reach further.
        return self.law.isf(np.maximum(p ** (1 / self.ratio), 1e-20))


def drawn_of(law: Law, settings: Mapping[str, Any]) -> Drawn:
    """From one side's own value of `n`, `censoring`, AMOUNTS and BATCHES; None where it is not given."""
    count, share = (settings[key] for key in BATCHES)
    if count is None and share is None:
        return _censored(law, settings)
    if count is None or share is None:
        raise DataError(
            "`batches` and `batch_share` go together: how many batches there are, and the share of the "
            "variance that lies between them, such as 0.5."
        )
    share = 0.0 if share == 0 and share is not False else check_number("`batch_share`", share, 0, 1)
    with located("`batches`"):
        batch_effect(law.family)
    whole = _censored(new := NewBatchLaw(law.family, (*law.values, share)), settings)
    count = check_count(f"With n = {whole.n}, `batches`", count, 2, whole.n)
    sizes = tuple(np.diff(np.arange(count + 1) * whole.n // count).tolist())
    key = f"{whole.key}; {count} batches, share {share!r}"
    return Drawn(Batched(sizes, whole.sampling), whole.n, whole.label, key, new)


def _censored(law: BaseLaw, settings: Mapping[str, Any]) -> Drawn:
    kind, n = settings["censoring"], settings["n"]
    if kind is not None and kind not in KINDS:
        raise unknown("`censoring`", kind, KINDS)
    given = {key: settings[key] for key in AMOUNTS if settings[key] is not None and kind != "none"}
    kind = str(kind or ("hybrid" if "stop" in given else next((AMOUNTS[key] for key in given), "none")))
    _check_amounts(kind, list(given))
    if "removed" in given:
        return _progressive(given["removed"], n)
    if n is None:
        raise DataError("The key `n` is missing. Give the number of units in each sample.")
    n = check_count("`n`", n, most=MOST_UNITS)
    if not given or given.get("censored") == 0:
        return _labelled(Complete(n), n)
    if "censored" in given:
        return _by_share(
            law, n, kind, check_number("`censored`, a share,", given.pop("censored"), 0, 1), given
        )
    if "failures" in given:
        given["failures"] = check_count(f"With n = {n}, `failures`", given["failures"], most=n)
    if "time" in given and not law.cdf(check_number("`time`", given["time"])) > 0:
        raise DataError(f"No unit of {law} can fail by `time` = {given['time']:g}. Give a later time.")
    scheme: Any = SCHEMES[kind]
    return _labelled(
        scheme(n, **{name: given[key] for key, (name, _) in _keys(kind).items() if key in given}), n
    )


def _keys(kind: str | None) -> dict[str, tuple[str, bool]]:
    """For each key that a scheme takes, its field and whether it is needed."""
    scheme: Any = SCHEMES.get(kind or "")
    own = [field for field in fields(scheme) if field.name != "n"] if scheme else []
    return {_KEY_OF_FIELD.get(x.name, x.name): (x.name, x.default is MISSING) for x in own}


def _check_amounts(kind: str | None, given: list[str]) -> None:
    """A scheme takes either the share `censored` or all the keys that it needs."""
    keys = _keys(kind)
    needed = [key for key, (_, required) in keys.items() if required]
    amounts = [key for key in given if key in needed or key not in keys]
    if kind == "none" or (amounts and set(amounts) in ({"censored"}, set(needed))):
        return
    if len(amounts) > 1 and len(needed) < 2:
        text = f"`{amounts[0]}` and `{amounts[1]}` both say how much is censored. Give one of them"
        if set(amounts) != {"failures", "time"}:
            raise DataError(f"{text}.")
        text += ", or for hybrid censoring say which ends the test, with {}."
        cli = text.replace("`failures` and `time`", "--failures and --time").format(
            "--stop first or --stop last"
        )
        raise DataError(Note(text.format("`stop` = 'first' or 'last'"), "two-amounts", cli))
    asked = "`stop`, which is for hybrid censoring," if "stop" in given else f"`censoring` = {kind!r}"
    ways = [listed(f"`{key}`" for key in needed)] if needed else []
    raise DataError(f"{asked} needs {' or '.join([*ways, '`censored`'])}, and no other amount.")


def _by_share(law: BaseLaw, n: int, kind: str | None, share: float, options: Mapping[str, Any]) -> Drawn:
    if kind == "random":
        censoring = RandomCensoring(n, ProportionalHazard(law, share / (1 - share)))
        return _labelled(censoring, n, f"random, {100 * share:g}% censored")
    if kind not in SCHEMES:
        raise DataError(f"`censored` needs `censoring` to be one of {', '.join(KINDS[1:])}.")
    scheme: Any = SCHEMES[kind].censoring(law, n, share)
    if isinstance(scheme, TypeI):
        return _labelled(scheme, n, f"Type I, {100 * share:g}% censored")
    if not isinstance(scheme, Progressive):
        return _labelled(replace(scheme, **options), n)
    if scheme.failures == n:
        return _labelled(Complete(n), n)
    return _labelled(scheme, n, f"progressive, {n - scheme.failures} withdrawn evenly")


def _labelled(sampling: Any, n: int, label: str = "") -> Drawn:
    """Users' checkpoints depend on the labels that serve as keys here, so those are never reworded."""
    if isinstance(sampling, Complete) or (isinstance(sampling, TypeII) and sampling.failures == n):
        sampling, label = Complete(n), "complete"
    elif isinstance(sampling, TypeII):
        label = f"Type II, {sampling.failures} failures"
    elif isinstance(sampling, TypeI):
        label = label or f"Type I, stopped at {sampling.time:.12g}"
    return Drawn(sampling, n, label or sampling.describe(), label or str(sampling.record()))


def _progressive(removed: Any, n: Any) -> Drawn:
    if not isinstance(removed, list | tuple) or not removed:
        raise DataError(f"`removed` must list the units withdrawn at each failure; got {removed!r}.")
    scheme = Progressive(tuple(check_count("Each of `removed`", units, least=0) for units in removed))
    if n is not None and n != scheme.n:
        raise DataError(
            f"`removed` accounts for {scheme.n} units, but `n` is {n!r}. Leave `n` out, or mend one."
        )
    return _labelled(scheme, scheme.n, f"progressive, removed {' '.join(map(str, scheme.removed))}")
