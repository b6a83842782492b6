import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_ss as ss

LABELS = np.repeat(range(3), 6)


@pytest.mark.parametrize("apart", [0, 4])
def test_three_batches_give_the_posterior_of_normal_theory_without_divergences(apart):
    rng = np.random.default_rng(1)
    x = 100 + apart * rng.normal(size=(3, 1)) + rng.normal(size=(3, 6))
    priors = {"mu": "Normal(100, 1000)", "sigma": "LogNormal(0, 30)"}
    model = ss.Lifetime(ss.Sample(x.ravel(), batch=LABELS), "normal", priors=priors)
    tree = model.sample(draws=800, chains=2, seed=1)
    # The location and the spread integrate out, under priors that are all but flat in mu and log sigma.
    share = (np.arange(20_000) + 0.5) / 20_000
    ratio = 1 + 6 * share / (1 - share)
    weights = (6 * x.var(axis=1).sum() + 18 * x.mean(axis=1).var() / ratio) ** -8.5 / ratio
    quartiles = np.quantile(share, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
    drawn = tree.posterior["batch_share"].to_numpy().ravel()
    np.testing.assert_allclose((drawn < quartiles[:, None]).mean(axis=1), [0.25, 0.5, 0.75], atol=0.05)
    assert not tree.sample_stats["diverging"].any()


@pytest.mark.parametrize("limit", [np.inf, 11.0])
def test_the_pymc_model_is_the_hierarchical_one(limit):
    x = 10 + np.sin(np.arange(18)) + LABELS / 2
    sample = ss.Sample(np.minimum(x, limit), x < limit, batch=LABELS)
    built = ss.Lifetime(sample, "weibull", fixed={"shape": 9, "scale": 11, "batch_share": 0.4}).to_pymc()
    plain = pm.model.transform.remove_value_transforms(built)
    outputs = [plain.logp(), *plain.replace_rvs_by_values([plain["sample_batch_effect"]])]
    evaluate, gaps = plain.compile_fn(outputs, mode="FAST_COMPILE"), []
    for z in ([0.0, 0, 0], [1.0, -2, 0.5]):
        logp, effects = evaluate({"sample_batch_z": np.array(z)})
        law = stats.weibull_min(9, scale=11 * np.exp(effects[LABELS]))
        between = stats.norm(0, np.pi / np.sqrt(6) / 9 * np.sqrt(0.4 / 0.6))
        gaps.append(
            logp - np.where(x < limit, law.logpdf(x), law.logsf(limit)).sum() - between.logpdf(effects).sum()
        )
    # The change from z to the effects is linear, so its Jacobian is a constant.
    assert gaps[0] == pytest.approx(gaps[1])
