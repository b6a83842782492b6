"""What commit 51c5541 promised, and the files that it wrote, still work. `record.py` made the records."""

import inspect
import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import bayes_ss as ss
from bayes_ss.studies import running

HERE = Path(__file__).parent
record = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
checks = SimpleNamespace(**runpy.run_path(str(HERE.parent / "test_released.py")))
INTERFACE = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
PRINTED = json.loads((HERE / "printed.json").read_text(encoding="utf-8"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE, tmp_path / "released"))


def test_every_name_argument_and_flag_remains():
    assert all(checks.public(name) is not None for name in INTERFACE["names"])
    faults = {k: checks.broken_calls(old, checks.public(k)) for k, old in INTERFACE["arguments"].items()}
    assert not {name: found for name, found in faults.items() if found}
    now = record.first.flags()
    assert not [(name, x) for name, flags in INTERFACE["flags"].items() for x in flags if x not in now[name]]


@pytest.mark.parametrize("name", [name for name, members in INTERFACE["members"].items() if members])
def test_a_class_keeps_its_documented_members(name):
    kind, faults = getattr(ss, name), []
    for member, old in INTERFACE["members"][name].items():
        if old is None:
            kept = member in getattr(kind, "__dataclass_fields__", ()) or hasattr(kind, member)
            faults += [] if kept and not inspect.isfunction(getattr(kind, member, None)) else [member]
        else:
            faults += [f"{member}: {x}" for x in checks.broken_calls(old, getattr(kind, member))]
    assert not faults


@pytest.mark.parametrize("name", record.SAVED)
def test_the_commands_give_the_same_keys_and_answers(name, folder):
    old, new = PRINTED[name], record.first.run(record.COMMANDS[name])
    assert not {path for path, x in checks.leaves(old).items() if x is not None} - checks.leaves(new).keys()
    if "tail" in new["model"]:
        # With no family named the answer is now the tail model's, and the released one has a name.
        new = record.first.run(f"{record.COMMANDS[name]} --family standard")
    for key in ("estimate", "loglik", "parameters"):
        assert new[key] == pytest.approx(old[key], rel=1e-5), key
    assert new["bound"]["low"] == pytest.approx(old["bound"]["low"], rel=2e-3)


@pytest.mark.parametrize("name", record.SAVED)
def test_a_saved_result_opens_whole_saves_again_and_makes_a_report(name, tmp_path):
    result = ss.load(HERE / f"{name}.nc")
    assert checks.leaves(PRINTED[name]).items() <= checks.leaves(result.to_dict()).items()
    result.save(tmp_path / "again.nc")
    again = ss.load(tmp_path / "again.nc")
    assert again.to_dict() == result.to_dict()
    assert (dict(again.samples), dict(again.history)) == (dict(result.samples), dict(result.history))
    if name == "history":
        page = ss.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
        assert "does not rebuild this model" not in page


def test_saved_samples_keep_their_batches_and_history():
    now, before = (pd.read_csv(HERE / name) for name in ("lots.csv", "earlier.csv"))
    assert ss.load(HERE / "batches.nc").samples["strength"] == ss.Sample(now.mpa, batch=now.lot)
    assert ss.load(HERE / "history.nc").history["strength"] == ss.Sample(before.mpa)


def test_saved_draws_still_belong_to_their_model():
    now, before = (pd.read_csv(HERE / name) for name in ("lots.csv", "earlier.csv"))
    beliefs = {"history": before.mpa, "history_weight": 0.5, "priors": {"B10": "between(430, 500)"}}
    service = {"stress": ss.law("normal", mu=380, sigma=15), "loads": 20, "stress_limit": 450}
    models = {
        "batches": ss.StressStrength(
            strength=ss.Sample(now.mpa, batch=now.lot), stress=400, family="weibull"
        ),
        "history": ss.StressStrength(strength=now.mpa, stress=400, family="weibull", **beliefs),
        "unknown": ss.StressStrength(strength=now.mpa, family=["weibull", "normal"], **service),
    }
    for name, model in models.items():
        tree = model.adopt(ss.load(HERE / f"{name}.nc").tree)
        assert ss.summarise(tree).mean == pytest.approx(PRINTED[name]["posterior"]["mean"])


def test_a_half_finished_study_resumes_to_the_same_table(folder, monkeypatch):
    blocks, run_block = [], running.run_block
    monkeypatch.setattr(running, "run_block", lambda *task: blocks.append(task) or run_block(*task))
    printed = PRINTED["study"], record.first.run(record.COMMANDS["study"])
    old, new = (pd.DataFrame(x["rows"]) for x in printed)
    assert len(blocks) == len(record.UNFINISHED)
    # It goes on under the list that "unknown" meant when it began, and its table says so.
    pd.testing.assert_frame_equal(
        new[old.columns], old.replace({"fit_family": {"unknown": "standard"}}), rtol=0.01
    )
