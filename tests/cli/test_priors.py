"""Priors and earlier tests. An exponential law with a gamma prior on its rate has a gamma posterior."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

MODEL = "wide.csv --value strength --family exponential --method default --seed 1 --no-goodness-of-fit"
PRIOR = "--prior 'lam=Gamma(20, 10000)'"


def test_the_posterior_bound_stands_beside_the_confidence_bound(cli, sides):
    outcome = cli(f"analyze {MODEL} --load 50 {PRIOR} --target 0.9 --save x.nc")
    saved, rate = ss.load("x.nc"), stats.gamma(28, scale=1 / (10000 + sum(sides[0])))
    assert saved.posterior["lower_bound"] == pytest.approx(np.exp(-50 * rate.ppf(0.95)), abs=0.005)
    assert saved.target["probability"] == pytest.approx(rate.cdf(-np.log(0.9) / 50), abs=0.04)
    assert outcome.out.splitlines()[2].startswith("Posterior bound, with your priors")
    assert "Gamma(20, 10000) (given)" in outcome.text and "conflict" not in outcome.text
    assert saved.tree["prior"]["R"].median() == pytest.approx(np.exp(-50 * 19.67 / 10000), abs=0.005)


def test_a_prior_that_the_data_contradict_is_a_warning_and_never_shows_a_target(cli):
    found = cli(f"analyze {MODEL} --load 50 --prior 'lam=Gamma(400, 4e7)' --target 0.99 --json").json
    assert found["target"]["probability"] == 1 and not found["target"]["shown"]
    assert any("conflict with the prior" in note for note in found["warnings"])


def test_an_earlier_test_counts_by_its_weight_in_the_posterior_of_a_life(cli, sides):
    Path("old.csv").write_text("strength\n" + "".join(f"{x}\n" for x in range(10, 1210, 30)))
    model = '[model]\nfamily = "exponential"\nhistory = "old.csv"\nhistory_weight = 0.5\n'
    Path("m.toml").write_text(f'[data]\nfile = "wide.csv"\nvalue = "strength"\n{model}')
    found = cli(f"fit m.toml {PRIOR} --seed 1 --no-goodness-of-fit --json --save x.nc").json
    rate = stats.gamma(28 + 20, scale=1 / (10000 + sum(sides[0]) + sum(range(10, 1210, 30)) / 2))
    assert found["posterior"]["lower_bound"] == pytest.approx(-np.log(0.9) / rate.ppf(0.95), rel=0.03)
    assert ss.load("x.nc").history["sample"].n == 40 and "old.csv" in found["checksums"]
    assert "count twice" in cli(f"fit {MODEL} --history wide.csv").refusal


def test_priors_that_have_no_part_say_so(cli):
    assert "no part here" in cli(f"analyze {MODEL} --load 50 {PRIOR} --no-posterior").text


def test_no_failures_have_a_posterior_only_under_the_users_priors(cli):
    Path("x.csv").write_text("hours,failed,n\n1000,0,10\n")
    line = "analyze x.csv --value hours --event failed --count n --family weibull --load 1500 --seed 1"
    assert "--prior" in cli(line).refusal
    priors = "--prior 'shape=between(1.99, 2.01)' --prior 'scale=between(1000, 9000)'"
    found = cli(f"{line} {priors} --target 0.5 --json").json
    scale = np.geomspace(300, 1e5, 4000)
    weight = stats.norm.pdf(np.log(scale / 3000) * 1.6449 / np.log(3)) * np.exp(-10 * (1000 / scale) ** 2)
    median = np.interp(0.5, np.cumsum(weight) / weight.sum(), np.exp(-((1500 / scale) ** 2)))
    assert found["posterior"]["median"] == pytest.approx(median, abs=0.015)
    assert found["bound"] is None and not found["target"]["shown"]


def test_a_regression_has_the_posterior_of_its_life(cli):
    line = "fit epoxy --family exponential --at voltage_kv=55 --no-goodness-of-fit --posterior --draws 300"
    found = cli(f"{line} --seed 1 --json").json
    assert found["posterior"]["lower_bound"] == pytest.approx(found["bound"]["low"], rel=0.05)
