import arviz as az
import numpy as np
import pytest


@pytest.fixture(scope="session")
def assert_follows():
    def check(draws, cdf):
        """The exact cdf at the draws' quantiles is within four Monte Carlo errors of each level."""
        for level in (0.025, 0.25, 0.5, 0.75, 0.975):
            ess = float(az.ess(np.asarray(draws), method="quantile", prob=level))
            assert ess > 500
            assert abs(cdf(np.quantile(draws, level)) - level) < 4 * np.sqrt(level * (1 - level) / ess)

    return check
