from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr

import bayes_ss as ss

SIDES = {"strength": [510, 480, 470, 530, 495, 505, 440, 560], "stress": [400, 410, 380, 450, 475, 420]}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.headings, self.words = [], [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)
        if self.tags and self.tags[-1] == "h2" and data.strip():
            self.headings.append(data)


@pytest.fixture(scope="module")
def model():
    return ss.StressStrength(**SIDES, family="normal", shared=["sigma"])


def test_the_page_answers_first_stands_alone_and_keeps_text_as_text(model, tmp_path):
    title, unit = '<script>alert("x")</script> {{ 7 * 7 }}', r"$\frac$ <b>"
    result = ss.analyze(model, draws=30, seed=5, resamples=200, title=title, unit=unit)
    page = Page(ss.report(result, tmp_path / "out.html"))
    order = [
        "Before you quote this",
        "Data",
        "Fit",
        "Intervals",
        "Posterior",
        "Diagnostics",
        "Methods",
        "To reproduce this",
    ]
    assert [heading for heading in page.headings if heading != "Notes"] == order
    assert page.text.index(f"R is at least {result.bound.low:.4f}") < page.text.index("Before you quote")
    assert "convergence FAIL" in page.text
    assert "seed=5" in page.text and f"bayes-ss {ss.__version__}" in page.text
    assert len(page.links) == 5 and all(link.startswith("data:image/png") for link in page.links)
    assert title in page.text and unit in page.text and not {"script", "b", "link"} & set(page.tags)


def test_a_saved_result_gives_the_same_page(model, tmp_path):
    result = ss.analyze(model.fit(), posterior=False, methods=["wald"], seed=1)
    result.save(tmp_path / "x.nc")
    live, saved = (
        ss.report(result, tmp_path / "a.html"),
        ss.report(ss.load(tmp_path / "x.nc"), tmp_path / "b.html"),
    )
    assert live.read_text(encoding="utf-8") == saved.read_text(encoding="utf-8")


def test_one_sample_and_a_comparison(tmp_path):
    fit = ss.Lifetime(SIDES["stress"], "normal").fit()
    page = Page(ss.report(fit, tmp_path / "fit.html", resamples=50, unit="MPa"))
    assert "B10 life is at least" in page.text and "Goodness of fit" in page.text and len(page.links) == 3
    page = Page(ss.report(ss.compare(**SIDES, families=["normal", "exponential"]), tmp_path / "compare.html"))
    assert "The best fit by AIC is normal" in page.text and len(page.links) == 1


def test_a_path_is_refused_before_the_work(tmp_path):
    with pytest.raises(ss.DataError, match="no folder"):
        ss.report("no such model", tmp_path / "nowhere" / "out.html")


def test_draws_of_another_model_are_refused(model):
    tree = ss.analyze(
        ss.Lifetime(SIDES["stress"], "exponential"), posterior=True, draws=20, resamples=50
    ).tree
    with pytest.raises(ss.DataError, match="own sample"):
        ss.analyze(model, posterior=tree, methods=["wald"])


def test_a_trace_of_ones_own_is_reported_without_a_claim_to_repeat_it(tmp_path):
    draws = np.random.default_rng(1).beta(50, 1, (2, 1000))
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset({"R": (("chain", "draw"), draws)})})
    result = ss.analyze(tree, target=0.95)
    assert result.target["probability"] == (draws > 0.95).mean() and not result.target["shown"]
    assert result.posterior["lower_bound"] == pytest.approx(np.quantile(draws, 0.05))
    text = Page(ss.report(result, tmp_path / "x.html")).text
    assert "your own model" in text and "repeats" not in text


def test_a_family_that_a_test_rejects_is_a_warning_even_unasked():
    result = ss.analyze("jute", posterior=False, methods=["wald"], seed=1)
    assert result.goodness_of_fit["strength"]["ad_pvalue"] < 0.01
    assert any("rejects this family for the strength" in note for note in result.warnings)
