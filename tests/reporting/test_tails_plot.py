import io

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

X = stats.norm(60, 5).ppf((np.arange(20) + 0.5) / 20)
Y = stats.norm(35, 4).ppf((np.arange(15) + 0.5) / 15)


def lines_of(fit):
    figure = ss.plots.tails(fit)
    figure.savefig(io.BytesIO(), dpi=30)
    (ax,) = figure.axes
    assert ax.get_yscale() == "log"
    dots = [line for line in ax.lines if line.get_linestyle() == "None"]
    return [line.get_xydata().T for line in ax.lines if line not in dots], [x.get_xydata().T for x in dots]


def drawn(curves, tail):
    return any(np.allclose(p, tail(x), rtol=1e-4, atol=1e-300) for x, p in curves)


def test_each_plausible_family_shows_the_tail_that_matters():
    fit = ss.StressStrength(strength=X, stress=Y, family=["normal", "lognormal", "exponential"]).fit()
    curves, (strengths, stresses) = lines_of(fit)
    assert len(curves) == 4
    assert drawn(curves, stats.norm(X.mean(), X.std()).cdf)
    assert drawn(curves, stats.lognorm(np.log(Y).std(), scale=stats.gmean(Y)).sf)
    assert strengths[:, 0] == pytest.approx([X[0], 0.5 / 20])
    assert stresses[:, -1] == pytest.approx([Y[-1], 0.5 / 15])


def test_a_fixed_load_is_a_line():
    curves, _ = lines_of(ss.StressStrength(strength=X, stress=40, family="normal").fit())
    assert [set(x) for x, _ in curves][1] == {40}
