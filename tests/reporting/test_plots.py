import io

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import bayes_ss as ss

DATA_PLOTS = ["densities", "probability", "qq", "survival"]


def texts(figure):
    """Draw the figure, so that any fault in it shows, and return its words."""
    figure.savefig(io.BytesIO(), dpi=30)
    return [text.get_text() for text in figure.findobj(Text)]


def dots(figure):
    return next(line for line in figure.axes[0].lines if line.get_linestyle() == "None").get_xydata().T


@pytest.fixture(scope="module")
def safe():
    """A failure probability near 1e-12, in a large unit."""
    z = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    model = ss.StressStrength(strength=1e9 * (20 + z), stress=1e9 * (10.35 + z), family="normal")
    return model.fit(), model.sample(seed=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DATA_PLOTS)
@pytest.mark.parametrize(
    "sample",
    [
        ss.Sample.type2(1e-6 * np.array([1, 2, 4.0]), 500),
        ss.Sample.intervals([0, 1, 2, 3], [1, 2, 3, np.inf], [5, 20, 10, 3]),
        ss.Sample.intervals([-np.inf, 1, 2, 1.5, 4], [1, 3, 2, np.inf, 4], truncated_above=9),
        ss.Sample(np.random.default_rng(1).lognormal(0, 3, 20_000)),
    ],
    ids=["censored", "grouped", "mixed", "large"],
)
def test_every_kind_of_sample_is_drawn_within_the_axes(sample, name):
    figure = getattr(ss.plots, name)(ss.Lifetime(sample, "lognormal").fit(), unit=r"$\frac$")
    assert any(r"($\frac$)" in text for text in texts(figure))
    low, high = figure.axes[0].get_xlim()
    assert low <= np.median(sample.upper[~sample.right_censored]) <= high
    assert max(len(line.get_xdata()) for line in figure.axes[0].lines) < 5000


def test_probability_paper_has_hazens_positions_under_censoring():
    fit = ss.Lifetime(ss.Sample.type2([3.0, 5.0, 9.0], 10), "weibull").fit()
    x, height = dots(ss.plots.probability(fit))
    assert x.tolist() == [3, 5, 9]
    assert height == pytest.approx(np.log(-np.log([0.95, 0.85, 0.75])))


def test_qq_points_and_band_are_those_of_order_statistics(jute):
    x = np.sort(jute["strength"])
    figure, law = ss.plots.qq(ss.Lifetime(x, "normal").fit(), level=0.9), stats.norm(x.mean(), x.std())
    assert dots(figure)[0] == pytest.approx(law.ppf((np.arange(30) + 0.5) / 30), rel=1e-6)
    band = figure.axes[0].collections[0].get_paths()[0].vertices
    assert band[:, 1].min() == pytest.approx(law.ppf(stats.beta.ppf(0.05, 1, 30)), rel=1e-6)


def test_the_survival_band_of_an_exponential_law(jute):
    x = jute["stress"]
    band = ss.plots.survival(ss.Lifetime(x, "exponential").fit()).axes[0].collections[0]
    at, height = band.get_paths()[0].vertices.T
    errors = np.abs(np.log(-np.log(height) * x.mean() / at))
    assert errors == pytest.approx(stats.norm.ppf(0.975) / np.sqrt(30), rel=1e-3)


def test_the_profile_of_an_exponential_rate(jute):
    x = jute["stress"]
    lam, drop = ss.plots.profile(ss.Lifetime(x, "exponential").fit(), "lam").axes[0].lines[0].get_xydata().T
    assert drop == pytest.approx(30 * (np.log(lam * x.mean()) - lam * x.mean() + 1), abs=1e-3)


def test_shapes_are_the_density_and_the_hazard():
    figure = ss.plots.shapes({"_$a$": ss.law("weibull", shape=2, scale=3)}, stats.expon())
    (x, density), (_, hazard) = (ax.lines[0].get_xydata().T for ax in figure.axes)
    assert density == pytest.approx(stats.weibull_min.pdf(x, 2, scale=3))
    assert hazard == pytest.approx(2 * x / 9)
    assert "_$a$" in texts(figure)


def test_a_small_failure_probability_gets_a_log_axis_and_r_keeps_its_digits(safe):
    fit, tree = safe
    table = ss.compare(**fit.model.samples, families=["normal", "lognormal"])
    figures = [
        ss.plots.posterior(tree, fit, resamples=200, seed=1),
        ss.plots.intervals(fit, posterior=tree, resamples=200, seed=1),
        ss.plots.profile(fit),
        ss.plots.families(table),
    ]
    for figure in figures:
        low, high = figure.axes[0].get_xlim()
        assert figure.axes[0].get_xscale() == "log"
        assert low < fit.failure_probability < high
        assert not any("1.0000" in text for text in texts(figure))
    assert f"{fit.failure_probability:.1e}".replace("e-0", "e-") in ss.plots.densities(fit).axes[0].get_title(
        "left"
    )


def test_the_forest_shows_the_limits_that_it_is_given(jute):
    fit = ss.StressStrength(**jute, family="power", shared=["theta"]).fit()
    figure = ss.plots.intervals(fit, [fit.interval("wald"), "logit"])
    assert figure.axes[0].lines[0].get_xdata() == pytest.approx([0.4412, 0.6899], abs=5e-5)
    assert {"wald\n(comparison only)", "logit", "0.4412 to 0.6899"} <= set(texts(figure))
    with pytest.raises(ss.DataError, match="interval is for theta"):
        ss.plots.intervals(fit, [fit.interval("profile", of="theta")])


def test_families_that_failed_keep_their_rows(jute):
    data = {"strength": jute["strength"], "stress": jute["stress"] - 100}
    for table in (
        ss.compare(**data, families=["normal", "gamma"]),
        ss.compare(data["stress"], ["normal", "gamma"]),
    ):
        assert {"gamma", "no fit"} <= set(texts(ss.plots.families(table)))


def test_a_regression_is_drawn_as_residuals():
    frame = ss.datasets.load("epoxy")
    fit = ss.Regression("minutes ~ voltage_kv", frame, "weibull", event="event").fit()
    assert "Cox-Snell residual" in texts(ss.plots.survival(fit))
    assert len(dots(ss.plots.qq(fit))[0]) == len(frame.query("event == 1").drop_duplicates())
    with pytest.raises(ss.DataError, match="a law for each row"):
        ss.plots.shapes(fit)


@pytest.mark.parametrize("chains", [[0], [0, 1], [0, 1, 2, 3] * 2])
def test_diagnostics_take_any_number_of_chains(safe, chains):
    def chosen(group):
        return (
            group.isel(chain=chains).assign_coords(chain=range(len(chains)))
            if "chain" in group.dims
            else group
        )

    words = texts(ss.plots.diagnostics(safe[1].map_over_datasets(chosen)))
    assert any(text.startswith(f"{len(chains)} chain") for text in words)


def test_coverage_and_plan():
    truth = {"strength": ss.law("exponential", lam=0.005), "stress": ss.law("exponential", lam=1)}
    quick = {"replicates": 100, "seed": 1, "workers": 1}
    table = ss.study(
        family="exponential",
        strength={"lam": 1},
        stress={"lam": 9},
        n=[5, 20],
        methods=["wald", "exact"],
        **quick,
    )
    drawn = ss.plots.coverage(table).axes[0].containers[0][0].get_xdata()
    assert list(drawn) == table.coverage[table.method == "wald"].tolist()
    plan = ss.plan(**truth, reliability=0.99, **quick)
    assert any(text.startswith(f"{plan.n} specimens") for text in texts(ss.plots.plan(plan)))


def test_figures_show_once_leak_nothing_and_can_use_given_axes(safe):
    fit, tree = safe
    before = pyplot.get_fignums()
    figures = [ss.plots.densities(fit), ss.plots.diagnostics(tree)]
    assert pyplot.get_fignums() == before
    assert "log odds of R" in texts(figures[1])
    for figure in figures:
        assert "image/png" in DisplayFormatter().format(figure)[0]
    own = Figure()
    left, right = own.subplots(1, 2)
    assert ss.plots.qq(fit, ax=right) is own
    assert right.lines
    assert not left.lines


@pytest.mark.parametrize("name", sorted(set(ss.plots.__all__)))
def test_the_wrong_kind_of_argument_is_refused(name):
    with pytest.raises(ss.DataError):
        getattr(ss.plots, name)("jute")


def test_the_bound_against_the_load_meets_the_target_at_the_allowable_load():
    strength = [510, 480, 470, 530, 495, 505, 440, 560]
    fit = ss.StressStrength(strength=strength, stress=5, family="exponential").fit()
    ax = ss.plots.allowable(fit, 0.99, unit="kN").axes[0]
    bound, estimate, *_, crossing = (line.get_xydata().T for line in ax.lines)
    rate = stats.chi2.ppf(0.95, 16) / (2 * sum(strength))
    assert bound[1] == pytest.approx(-np.expm1(-rate * bound[0]))
    assert estimate[1] == pytest.approx(-np.expm1(-estimate[0] / np.mean(strength)))
    assert crossing.ravel() == pytest.approx([-np.log(0.99) / rate, 0.01], rel=1e-4)
    assert ax.get_xlabel() == "load (kN)" and ax.get_ylim()[0] < bound[1].min() < 0.01 < ax.get_ylim()[1]
