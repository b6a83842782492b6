import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayes_ss.cli.main import COMMANDS, main


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("anlyze", "invalid choice"),
        ("analyze", "SOURCE"),
        ("analyze jut", "Did you mean 'jute'"),
        ("analyze absent.csv", "absent.csv"),
        ("analyze absent.toml", "absent.toml"),
        ("analyze .", "cannot be read"),
        ("analyze wide.csv --strength strenght", "Did you mean 'strength'"),
        ("analyze jute --famly x", "Did you mean '--family'"),
        ("analyze jute --family weibul", "Did you mean 'weibull'"),
        ("analyze jute --shared thet", "Did you mean 'theta'"),
        ("analyze jute --fixed theta", "NAME=VALUE"),
        ("analyze jute --fixed theta=nan", "expected a number"),
        ("analyze jute --prior 'Normal(0, 1)'", "NAME=PRIOR"),
        ("analyze jute --prior 'alpha=Nomal(0, 1)'", "Did you mean 'Normal'"),
        ("analyze jute --stress-law 'normal(1, 2)'", "by name"),
        ("analyze jute --stress-law 'normal(mu=1, sigma=-2)'", "sigma"),
        ("analyze jute --load 1 --stress 15", "also given as known"),
        ("analyze jute --system 4,3", "system"),
        ("analyze jute --paired", "--pair COLUMN"),
        ("analyze tribolium", "bayes-ss fit"),
        ("compare epoxy", "one sample or two"),
        ("compare jute --method wald,logit", "once"),
        ("fit tribolium --at x=1", "formula"),
        ("fit tribolium --load 1", "bayes-ss analyze"),
        ("fit epoxy --family weibull --at volts=1", "voltage_kv"),
        ("fit epoxy --family weibull --at voltage_kv=high", "must be a number"),
        ("study absent", "example_study"),
        ("study example_study --table t.xyz", ".csv"),
        ("study example_study --out t.csv", "--table"),
        ("plan", "assumed laws"),
        ("plan --strength 'normal(mu=5, sigma=1)' --stress 1 --value x", "no pilot"),
        ("plan --strength 'normal(mu=5, sigma=1)' --stress 1 --plot x.doc", ".png"),
    ],
)
def test_bad_input_ends_in_one_message(cli, line, expected):
    assert expected in cli(line).refusal


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("--level 95", "0.95"),
        ("--level nan", "number"),
        ("--seed -1", "whole number"),
        ("--method boot", "Did you mean"),
        ("--resamples 0", "resamples"),
        ("--resamples 99999999999", "resamples"),
        ("--method boot-t --level 0.999 --resamples 100", "resamples"),
        ("--draws 1", "draws"),
        ("--chains 0", "chains"),
        ("--report nowhere/out.html", "no folder"),
        ("--save .", "folder"),
        ("--report x --save ./x", "same file"),
    ],
)
def test_senseless_options_are_refused_before_the_data_are_read(cli, option, expected):
    assert expected in cli(f"analyze absent.csv {option}").refusal


@pytest.mark.parametrize("source", ["wide.csv", "model.toml", "other.csv wide.csv"])
@pytest.mark.parametrize("option", ["--report", "--save"])
def test_no_output_replaces_an_input(cli, source, option):
    before = Path("wide.csv").read_text()
    Path("model.toml").write_text('[data]\nfile = "wide.csv"')
    assert "is an input" in cli(f"analyze {source} {option} ./wide.csv").refusal
    assert "is an input" in cli(f"analyze model.toml {option} model.toml").refusal
    assert Path("wide.csv").read_text() == before


@pytest.mark.parametrize("family", ["--family weibull", "--family weibull --paired"])
def test_errors_about_rows_name_the_files_lines(cli, family):
    Path("x.csv").write_text("Test of May\n\nstrength,stress\n5,1\n\n6,2\n7,0\n9,3\n")
    message = cli(f"analyze x.csv {family}").refusal
    assert "x.csv: stress" in message and "line 7" in message


def test_users_text_stays_text(cli):
    Path("x.csv").write_text(Path("wide.csv").read_text().replace("strength", "[red]a[/red]"))
    title = "'a\x1b[2Jb\u202e'"
    outcome = cli(f"analyze x.csv --strength '[red]a[/red]' --family normal --no-posterior --title {title}")
    assert "[red]a[/red]" in outcome.text and r"a\x1b[2Jb\u202e" in outcome.text
    assert "\x1b" not in cli(f"analyze {title}.csv").refusal


def test_a_terminal_that_is_not_utf8(cli, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["analyze", "wide.csv", "--family", "normal", "--no-posterior", "--title", "2 × σ"]) == 0
    assert stream.buffer.getvalue().startswith(rb"2 x \u03c3")


def test_an_interruption_is_quiet(cli, monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("bayes_ss.workflow.pipeline.run", interrupt)
    assert cli("analyze jute") == (130, "", "Interrupted.\n")


def test_a_failed_write_keeps_the_old_file_and_the_answer(cli, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    outcome = cli("analyze wide.csv --family normal --no-posterior --save out.nc")
    assert outcome.status == 2 and "No space left" in outcome.err and "R is at least" in outcome.out
    assert Path("out.nc").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["out.nc", "wide.csv"]


@pytest.mark.parametrize("name", [module.__name__.rpartition(".")[2] for module in COMMANDS])
def test_each_command_has_help_with_examples(capsys, name):
    with pytest.raises(SystemExit) as stop:
        main([name, "--help"])
    assert stop.value.code == 0 and f"  bayes-ss {name} " in capsys.readouterr().out


def imports_of(*words, **streams):
    command = [sys.executable, "-X", "importtime", "-m", "bayes_ss", *words]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **streams)
    return done, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    done, modules = imports_of("--help", stdout=subprocess.PIPE)
    assert "analyze" in done.stdout and "argparse" in modules
    assert not modules & {"numpy", "scipy", "pandas", "pytensor"}


def test_likelihood_work_needs_no_pymc_and_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done, modules = imports_of("analyze", "jute", "--no-posterior", stdout=writer)
    os.close(writer)
    assert done.returncode == 141 and "Traceback" not in done.stderr and "BrokenPipe" not in done.stderr
    assert "pytensor" in modules and not modules & {"pymc", "arviz", "matplotlib", "numba"}
