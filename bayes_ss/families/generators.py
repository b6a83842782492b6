"""New families from a baseline with cdf G, given by name or as a family.

Each result is named GENERATOR_BASELINE, and that name serves wherever a family is asked for. The baseline's
parameters keep their names; a generator's that would clash gets a number, as in `theta2`.
"""

from bayes_ss.families.family import Family
from bayes_ss.families.generated import generate
from bayes_ss.families.registry import find_family

__all__ = ["beta", "exponentiated", "geometric_poisson", "kumaraswamy", "pathway"]


def geometric_poisson(baseline: str | Family) -> Family:
    """F = (w − e^−theta)/(1 − e^−theta − eta·(1 − w)) with w = exp(−theta·(1 − G)), and eta below 1.

    Parameters
    ----------
    baseline : str or Family
        The family whose cdf is G.

    Returns
    -------
    Family
        Named geometric_poisson_BASELINE.
    """
    return generate("geometric_poisson", find_family(baseline))


def pathway(baseline: str | Family) -> Family:
    """S = (1 − b·G^delta)^k up to where that is zero; b ≥ 1, k ≥ 1.

    Parameters
    ----------
    baseline : str or Family
        The family whose cdf is G.

    Returns
    -------
    Family
        Named pathway_BASELINE.
    """
    return generate("pathway", find_family(baseline))


def exponentiated(baseline: str | Family) -> Family:
    """F = G^alpha.

    Parameters
    ----------
    baseline : str or Family
        The family whose cdf is G.

    Returns
    -------
    Family
        Named exponentiated_BASELINE.
    """
    return generate("exponentiated", find_family(baseline))


def beta(baseline: str | Family) -> Family:
    """F = I_G(a, b), the regularised incomplete beta function.

    Parameters
    ----------
    baseline : str or Family
        The family whose cdf is G.

    Returns
    -------
    Family
        Named beta_BASELINE.
    """
    return generate("beta", find_family(baseline))


def kumaraswamy(baseline: str | Family) -> Family:
    """S = (1 − G^a)^b.

    Parameters
    ----------
    baseline : str or Family
        The family whose cdf is G.

    Returns
    -------
    Family
        Named kumaraswamy_BASELINE.
    """
    return generate("kumaraswamy", find_family(baseline))
