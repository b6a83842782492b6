"""The verdict rule, the papers' files, and the command."""

import json
import shutil
from dataclasses import replace
from math import isnan, nan, sqrt

import pandas as pd
import pytest

import bayes_ss as ss
from bayes_ss.cli.main import main
from bayes_ss.replication import run
from bayes_ss.replication.figures import paper_figures
from bayes_ss.replication.papers import PAPERS, Printed, load_paper, read_paper
from bayes_ss.replication.run import replicate
from bayes_ss.replication.simulations import simulated
from bayes_ss.replication.text import as_text
from bayes_ss.replication.verdicts import AGREES, DIFFERS, UNCHECKED, Value, judge
from bayes_ss.toml_files import read_toml


def find(found, table, row, column=""):
    (one,) = (
        x for x in found.comparisons if (x.table.split(":")[0], x.row, x.column) == (table, row, column)
    )
    return one


def verdicts(found, table):
    return {x.verdict for x in found.comparisons if x.table.split(":")[0] == table}


@pytest.fixture(scope="module")
def papers():
    """Every figure of every paper, from a handful of replicates."""

    def tiny(name):
        paper = load_paper(name)
        quick = {"replicates": 2, "resamples": 39} | ({"n": [10, 50, 200, 1000]} if name == "gep" else {})
        return replace(paper, studies={key: {**x, "quick": quick} for key, x in paper.studies.items()})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "load_paper", tiny)
        return {name: replicate(name, by="map", workers=1) for name in PAPERS}


@pytest.mark.parametrize(
    ("text", "ours", "query", "verdict"),
    [
        ("0.1428", Value(1 / 7), {}, AGREES),
        ("0.1427", Value(1 / 7), {}, DIFFERS),
        ("0.50", Value(0.505), {}, AGREES),
        ("0.500", Value(0.505), {}, DIFFERS),
        ("6e-04", Value(0.00069), {}, AGREES),
        ("6e-04", Value(0.00071), {}, DIFFERS),
        ("0.500", Value(0.52, 0.02), {}, AGREES),
        ("0.500", Value(0.52, 0.01), {}, DIFFERS),
        ("0.500", Value(0.52), {"allow": 0.02}, AGREES),
        ("0.95", Value(0.9, 0.2), {"coarsest": 0.03}, UNCHECKED),
        ("0.95", Value(0.5, 0.2), {"coarsest": 0.03}, DIFFERS),
        ("95.0", Value(0.94, 0.01), {"factor": 100}, AGREES),
        ("<0", Value(-2, 1), {}, AGREES),
        ("<0", Value(2, 1), {}, DIFFERS),
        (">0", Value(2, 1), {}, AGREES),
        (">0", Value(0.5, 1), {}, UNCHECKED),
        ("0.5", Value(nan), {}, UNCHECKED),
        ("0.5", Value(0.5), {"unchecked": "Other data."}, UNCHECKED),
        ("plot", Value(0.5), {}, UNCHECKED),
    ],
)
def test_verdict_follows_from_the_tolerance(text, ours, query, verdict):
    found = judge("", Printed("", "", text, {**query, "why": "Because."}), ours)
    assert found.verdict == verdict
    assert (found.reason == "Because.") == (verdict == DIFFERS)
    assert bool(found.reason) == (verdict != AGREES)


def test_noise_counts_both_runs():
    row = {"n": 10, "mean": 0.5, "mean_se": 0.001, "coverage": 1.0, "replicates": 10_000, "failed": 0}
    table, query = pd.DataFrame([row]), {"study": "", "where": {"n": 10}, "quantity": "mean"}
    assert simulated(table, query).noise == pytest.approx(0.003, rel=1e-3)
    both = simulated(table, query | {"paper_replicates": 100})
    assert both.noise == pytest.approx(3 * sqrt(0.001**2 + 0.01**2), rel=1e-3)
    # Twenty intervals that all cover do not rule out a coverage of 0.9.
    assert simulated(table.assign(replicates=20), query | {"quantity": "coverage"}).noise > 0.1
    with pytest.raises(ss.DataError, match="picks 2 rows"):
        simulated(pd.DataFrame([row, row]), query)


def test_full_runs_use_the_papers_counts():
    files = {name: read_toml(load_paper(name).folder / "studies" / f"{name}.toml") for name in PAPERS}
    assert (files["power"]["replicates"], files["power"]["resamples"]) == (5000, 200)
    assert (files["gep"]["replicates"], files["gep"]["n"]) == (10_000, list(range(10, 1001, 10)))
    assert (files["gompertz"]["resamples"], files["pge1"]["resamples"]) == (500, 200)


def test_every_simulated_figure_finds_its_cell(papers):
    for name, found in papers.items():
        figures = [x for table in load_paper(name).tables for x in table.figures]
        assert len(found.comparisons) == len(figures) == sum(found.tally.values())
        cells = [x for x, y in zip(found.comparisons, figures, strict=True) if "study" in y.query]
        # Only in PGE-1's second setting do fits often fail, which can leave fewer than two answers.
        lost = [x for x in cells if isnan(x.ours)]
        assert all(x.row.startswith("second") and x.reason.startswith("Too few") for x in lost)
        assert "short run" in found.notes[0]
    simulated_tables = tuple(f"Table {i}:" for i in range(1, 9))
    assert sum(x.table.startswith(simulated_tables) for x in papers["power"].comparisons) == 4 * (65 + 120)


def test_true_values_show_that_columns_are_the_right_cells(papers):
    true = [x for x in papers["power"].comparisons if x.row == "true R"]
    assert [(x.printed, x.ours) for x in true if x.verdict != AGREES] == [("0.57147", pytest.approx(4 / 7))]
    assert verdicts(papers["pge1"], "Section 4.1") == {AGREES}


@pytest.mark.parametrize(
    ("paper", "place", "expected", "verdict"),
    [
        ("pge1", ("Table 2", "R"), 0.305866, DIFFERS),
        ("power", ("Table 10", "m 10", "R"), 0.465799, DIFFERS),
        ("power", ("Table 10", "m 20", "R"), 0.451814, DIFFERS),
        ("power", ("Table 12", "m 30", "wald low"), 0.4412, DIFFERS),
        ("gompertz", ("Section 5", "true R"), 0.6206136, AGREES),
        ("gompertz", ("Section 5", "MLE of R"), 0.593342, DIFFERS),
        ("gep", ("Table 1, GEP", "AIC"), 7180.50, UNCHECKED),
        ("gep", ("Table 3, log-GEP", "AIC"), 172.297, DIFFERS),
        ("gep", ("Table 3, log-GEP with the censoring reversed", "AIC"), 135.035, AGREES),
    ],
)
def test_data_analyses_match_scipy(papers, paper, place, expected, verdict):
    found = find(papers[paper], *place)
    assert (found.ours, found.verdict) == (pytest.approx(expected, rel=1e-4), verdict)


def test_published_figures_that_hold(papers):
    assert verdicts(papers["pge1"], "Table 2 at its own estimates") == {AGREES}
    assert verdicts(papers["power"], "Section 5.1 with theta fixed at 3") == {AGREES}
    assert verdicts(papers["power"], "Section 5.2") == {AGREES}
    assert verdicts(papers["gep"], "Table 3, log-Weibull") == {AGREES}
    assert {x.verdict for x in papers["gep"].comparisons if x.column == "beta normal"} == {AGREES}


@pytest.mark.parametrize("width", [79, 120])
def test_text_shows_every_figure_within_the_width(papers, width):
    text = as_text(papers["power"], width)
    assert max(map(len, text.splitlines())) <= width
    assert all(x.printed in text for x in papers["power"].comparisons)


def test_figures(papers):
    assert sorted(paper_figures(papers["gep"])) == [f"gep-figure-{i}" for i in range(1, 7)]
    assert len(paper_figures(papers["pge1"])) == 3


def test_a_changed_figure_changes_its_verdict(tmp_path, monkeypatch):
    path = shutil.copy(load_paper("gompertz").folder / "gompertz.toml", tmp_path / "gompertz.toml")
    path.write_text(path.read_text("utf-8").replace("0.6425", "0.5933").replace("0.6206", "0.6306"), "utf-8")
    monkeypatch.setattr(run, "load_paper", lambda name: read_paper(path))
    found = replicate("gompertz", by="map", simulations=False)
    assert [x.verdict for x in found.comparisons] == [DIFFERS, AGREES]
    assert list(found.estimates.columns) == ["printed", "map"]


def test_command_gives_all_three_routes_as_json(capsys):
    assert main(["replicate", "gompertz", "--no-simulations", "--json"]) == 0
    (paper,) = json.loads(capsys.readouterr().out)["papers"]
    assert paper["tally"] == {AGREES: 1, DIFFERS: 1, UNCHECKED: 0}
    known = paper["analyses"][1]["estimates"][0]
    assert known["mle"] == known["map"] == pytest.approx(0.5993716)
    # With c known, the exact F interval is (0.419, 0.756), and weak priors change it little.
    assert (known["nuts_low"], known["nuts_high"]) == pytest.approx((0.419, 0.756), abs=0.02)


def test_command_writes_figures(tmp_path, capsys):
    assert main(["replicate", "power", "--no-simulations", "--no-posterior", "--figures", str(tmp_path)]) == 0
    assert (tmp_path / "power-figures-1-2.png").read_bytes().startswith(b"\x89PNG")
    assert "cannot be checked" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"), [(["gep", "gomperz"], "gompertz"), (["--figures", __file__], "needs a folder")]
)
def test_command_refuses_before_any_work(words, message, capsys):
    assert main(["replicate", *words]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert "Replicating" not in error


@pytest.mark.parametrize("arguments", [{"by": "mcmc"}, {"by": []}, {"out": 3}, {"seed": -1}])
def test_bad_arguments(arguments):
    with pytest.raises(ss.DataError):
        replicate("gompertz", **arguments)
