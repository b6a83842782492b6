"""The one list of interval methods. It imports nothing heavy, so the command's help can read it.

To add a method, write a `Method` in a file of its own under `methods/`, and give it a line here.
"""

from typing import NamedTuple

DEFAULT = "default"
TAIL = "tail"
"""The default where the tail model applies. It is a posterior's quantile, and needs no maximum or
`Method`."""


class Entry(NamedTuple):
    """A method's line.

    `home` is its module under `methods/` and its class. The default is the method of lowest `rank` that gives
    an answer, and never one without a rank. One that is `for_comparison` is known to be unsafe near R = 1.
    """

    home: str
    description: str
    rank: int | None = None
    resamples: bool = False
    for_comparison: bool = False


METHODS = {
    "wald": Entry("wald.Wald", "the estimate ± z standard errors, as in the papers", for_comparison=True),
    "logit": Entry("logit.Logit", "the estimate ± z standard errors, on the log odds"),
    "profile": Entry("profile.ProfileLikelihood", "the values that the likelihood ratio allows", rank=40),
    "rstar": Entry("rstar.RStar", "the likelihood ratio, corrected for small samples", rank=20),
    "boot-p": Entry("boot_p.Percentile", "percentiles of the bootstrap", resamples=True, for_comparison=True),
    "boot-t": Entry("boot_t.Studentised", "the studentised bootstrap", rank=30, resamples=True),
    "bca": Entry("bca.Accelerated", "the bootstrap, corrected for bias and skewness", resamples=True),
    "exact": Entry("exact.Exact", "from a pivot whose law is known exactly", rank=10),
    "batch": Entry("batch.Batch", "for data in batches: a posterior quantile, as a confidence limit", rank=5),
    "profile-end": Entry(
        "profile_end.ProfileAtEnd", "the likelihood ratio, where the data can err only one way", rank=35
    ),
}

PREFERRED = tuple(
    name for _, name in sorted((e.rank, name) for name, e in METHODS.items() if e.rank is not None)
)
"""The order in which the default tries them."""
BOOTSTRAPS = {name: entry for name, entry in METHODS.items() if entry.resamples}
