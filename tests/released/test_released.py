"""What the first release promised, and the files that it wrote, still work. `record.py` made the records."""

import inspect
import json
import runpy
import shutil
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import arviz as az
import pandas as pd
import pytest

import bayes_ss as ss
from bayes_ss.studies import running
from bayes_ss.studies.settings import scenario_of

HERE = Path(__file__).parent
record = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
INTERFACE = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
PRINTED = json.loads((HERE / "printed.json").read_text(encoding="utf-8"))
SAVED = [*record.SAVED, *record.samples()]
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE, tmp_path / "released"))


def public(name):
    return reduce(getattr, name.split("."), ss)


def broken_calls(old, function):
    """The ways in which a call that the old arguments allowed would now fail, or mean something else."""
    new = record.arguments(function)
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    faults = []
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            faults += [] if kind.startswith("VAR") else [f"{name} is gone"]
        elif kind in BY_POSITION and now[name][:2] not in ((place, kind), (place, BY_POSITION[1])):
            faults.append(f"{name} has moved")
        elif default is not None and not default.startswith("ReadOptions") and now[name][2] != default:
            faults.append(f"{name} has another default")
    required = {name for name, kind, default in new if default is None and not kind.startswith("VAR")}
    return faults + [f"{name} is new and required" for name in required - {name for name, *_ in old}]


def test_a_change_of_arguments_is_noticed():
    old = record.arguments(lambda a, b=1, *, c=2: None)
    assert not broken_calls(old, lambda a=0, b=1, c=2, *, d=3: None)
    assert broken_calls(old, lambda b=1, a=0, *, c=2: None) == ["a has moved", "b has moved"]
    assert broken_calls(old, lambda a, b=2, *, d: None) == [
        "b has another default",
        "c is gone",
        "d is new and required",
    ]


def test_every_name_and_argument_remains():
    assert all(public(name) is not None for name in INTERFACE["names"])
    faults = {name: broken_calls(old, public(name)) for name, old in INTERFACE["arguments"].items()}
    assert not {name: found for name, found in faults.items() if found}


def test_results_keep_their_attributes():
    faults = []
    for kind, thing in record.results().items():
        for name, old in INTERFACE["attributes"][kind].items():
            now = getattr(thing, name)
            assert inspect.ismethod(now) == (old is not None), (kind, name)
            faults += [f"{kind}.{name}: {fault}" for fault in (broken_calls(old, now) if old else ())]
    assert not faults


def test_every_flag_remains():
    now = record.flags()
    assert not [(name, x) for name, flags in INTERFACE["flags"].items() for x in flags if x not in now[name]]


def leaves(value, path=()):
    """Each plain value by its path. A list of records is entered, and any other list is one value."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {where: x for key, entry in value.items() for where, x in leaves(entry, (*path, key)).items()}


@pytest.mark.parametrize("name", ["posterior", "regression", "lifetime", "comparison", "plan"])
def test_the_commands_give_the_same_keys_and_estimates(name, folder):
    old, new = PRINTED[name], record.run(record.COMMANDS[name])
    assert old.keys() <= new.keys()
    # Which intervals are shown depends on the recommended method, which may improve.
    kept = {path for path, value in leaves(old).items() if value is not None and path[0] != "intervals"}
    assert not kept - leaves(new).keys()
    for key in ("version", "reliability", "estimate", "loglik", "parameters", "true_reliability"):
        assert old.get(key) is None or new[key] == pytest.approx(old[key], rel=1e-6), key


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_result_opens_whole_and_saves_again(name, tmp_path):
    result = ss.load(HERE / f"{name}.nc")
    assert leaves(PRINTED[name]).items() <= leaves(result.to_dict()).items()
    assert f"{result.estimate:.3f}"[:3] in repr(result)
    result.save(tmp_path / "again.nc")
    again = ss.load(tmp_path / "again.nc")
    assert again.to_dict() == result.to_dict() and dict(again.samples) == dict(result.samples)


def test_saved_samples_keep_their_schemes():
    for name, samples in record.samples().items():
        assert tuple(ss.load(HERE / f"{name}.nc").samples.values()) == samples


def test_a_saved_regression_keeps_its_table():
    saved, read = ss.load(HERE / "regression.nc").frame, pd.read_csv(HERE / "lives.csv")
    assert saved[["hours", "volts"]].to_dict("list") == read[["hours", "volts"]].to_dict("list")


def test_a_saved_posterior_serves_arviz_and_the_report(tmp_path):
    result, mean = ss.load(HERE / "posterior.nc"), PRINTED["posterior"]["posterior"]["mean"]
    assert float(az.from_netcdf(HERE / "posterior.nc").posterior["R"].mean()) == pytest.approx(mean)
    assert ss.summarise(result.tree).mean == pytest.approx(mean)
    assert result.tree.log_likelihood["units"].shape == (2, 30, 14)
    assert "A released model file" in ss.report(result, tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_half_finished_study_resumes_to_the_same_table(folder, monkeypatch):
    blocks, run_block = [], running.run_block
    monkeypatch.setattr(running, "run_block", lambda *task: blocks.append(task) or run_block(*task))
    old, new = (pd.DataFrame(x["rows"]) for x in (PRINTED["study"], record.run(record.COMMANDS["study"])))
    assert len(blocks) == len(record.UNFINISHED)
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-4)


def test_a_study_of_any_family_keeps_its_digest():
    assert not [cell for cell, digest in INTERFACE["digests"] if scenario_of(cell).identity != digest]
