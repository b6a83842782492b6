"""The quick rule for location-scale families, against the general rule and against SciPy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats

from bayes_ss.families.registry import BUILT_IN
from bayes_ss.laws import odds
from bayes_ss.laws.law import Law

DECLARED = [family for family in BUILT_IN.values() if family.location_scale]
UNDECLARED = {family: replace(family, location_scale=None) for family in DECLARED}


def stack_of(family, rng, centre, size=12):
    """Laws about `centre` that vary by 2% to 60%, so that a plain one often reaches below zero."""
    spread, centre = (
        np.exp(rng.uniform(np.log(0.02), np.log(0.6), size)),
        centre * rng.lognormal(0, 0.4, size),
    )
    form = (np.log(centre), spread) if family.location_scale.log else (centre, spread * centre)
    return Law(family, family.from_location_scale(*form))


@pytest.mark.parametrize("first", DECLARED, ids=lambda family: family.name)
def test_it_agrees_with_the_rule_that_ignores_the_declaration(first):
    rng = np.random.default_rng(5)
    for second in (first, BUILT_IN["weibull"], BUILT_IN["normal"]):
        laws = stack_of(first, rng, 300.0), stack_of(second, rng, 200.0)
        general = odds.log_odds(*(Law(UNDECLARED[x.family], x.values) for x in laws), gradient=True)
        for tolerance in (1e-9, 1e-4):
            quick = odds.log_odds(*laws, gradient=True, tolerance=tolerance)
            np.testing.assert_allclose(quick.value, general.value, rtol=1e-12, atol=4 * tolerance)
            # In the log of each parameter, so that one size suits them all.
            sizes = [*laws[0].values, *laws[1].values]
            found, expected = (np.vstack(x[1:]) * sizes for x in (quick, general))
            assert not (np.abs(found - expected) > 200 * tolerance * np.abs(expected).max(axis=0)).any()
            assert (np.isnan(found) == np.isnan(expected)).all()


@pytest.mark.parametrize(
    ("strength", "stress", "peers"),
    [
        (("weibull", 12, 600), ("gumbel", 250, 15), (stats.weibull_min(12, 0, 600), stats.gumbel_r(250, 15))),
        (("normal", 500, 20), ("loglogistic", 9, 200), (stats.norm(500, 20), stats.fisk(9, 0, 200))),
        (("weibull", 3, 2), ("weibull", 2, 1), (stats.weibull_min(3, 0, 2), stats.weibull_min(2))),
    ],
)
def test_ordinary_laws_need_no_other_rule(strength, stress, peers, monkeypatch):
    monkeypatch.delattr(odds, "_by_quadrature")
    found = odds.log_odds(*(Law(BUILT_IN[name], tuple(values)) for name, *values in (strength, stress)))
    ends = [peers[1].ppf(1e-14), peers[1].median(), peers[0].ppf(0.01), peers[0].isf(1e-14), np.inf]
    failure = sum(
        integrate.quad(lambda x: peers[0].cdf(x) * peers[1].pdf(x), a, b, epsabs=0, epsrel=1e-11)[0]
        for a, b in pairwise(ends)
    )
    assert special.expit(-found.value[0]) == pytest.approx(failure, rel=1e-8)
