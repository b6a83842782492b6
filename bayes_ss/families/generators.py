"""New families from a baseline with cdf G, given by name or as a family.

Each result is named GENERATOR_BASELINE, and that name serves wherever a family is asked for. The baseline's
parameters keep their names; a generator's that would clash gets a number, as in `theta2`.

`weakest` and `mixture` join two families instead, under a name such as mixture_weibull_and_lognormal.
"""

from bayes_ss.families.combined import combine
from bayes_ss.families.family import Family
from bayes_ss.families.generated import generate
from bayes_ss.families.registry import find_family

__all__ = ["beta", "exponentiated", "geometric_poisson", "kumaraswamy", "mixture", "pathway", "weakest"]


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


def weakest(first: str | Family, second: str | Family) -> Family:
    """S = S₁·S₂: every specimen can fail in two independent ways, and the weaker decides.

    If both are one family, a fit puts the wider part first.

    Parameters
    ----------
    first, second : str or Family
        Both positive or both on the whole line. The second's parameters are numbered, as in `shape2`.

    Returns
    -------
    Family
        Named weakest_FIRST_and_SECOND.

    Raises
    ------
    DataError
        If the two cannot be combined, as when a support ends at a parameter.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.generators.weakest("weibull", "weibull")
    <family weakest_weibull_and_weibull(shape, scale, shape2, scale2)>
    """
    return combine("weakest", find_family(first), find_family(second))


def mixture(first: str | Family, second: str | Family) -> Family:
    """F = weight·F₁ + (1 − weight)·F₂: every specimen comes from one of two populations.

    If both are one family, a fit puts the weaker part first.

    Parameters
    ----------
    first, second : str or Family
        Both positive or both on the whole line. The second's parameters are numbered, as in `mu2`.

    Returns
    -------
    Family
        Named mixture_FIRST_and_SECOND. Its last parameter is `weight`, the first part's share.

    Raises
    ------
    DataError
        If the two cannot be combined, as when a support ends at a parameter.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.generators.mixture("normal", "normal")
    <family mixture_normal_and_normal(mu, sigma, mu2, sigma2, weight)>
    """
    return combine("mixture", find_family(first), find_family(second))
