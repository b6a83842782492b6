import hashlib
import re

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.workflow.model_files import bundled_models, load_model_file

DATA = '[data]\nfile = "x.csv"\n'


@pytest.fixture
def write(tmp_path):
    (tmp_path / "x.csv").write_text("strength,stress,lot\n5,1,A\n7,2,A\n9,6,B\n100,50,C\n")

    def write(text):
        (path := tmp_path / "model.toml").write_text(text)
        return path

    return write


def test_each_bundled_model_builds_its_kind():
    kinds = {name: type(load_model_file(name).model()).__name__ for name in bundled_models()}
    two_samples = dict.fromkeys(
        ["aids", "composite", "gompertz_example", "jute", "power_example"], "StressStrength"
    )
    assert kinds == two_samples | {"epoxy": "Regression", "tape": "Regression", "tribolium": "Lifetime"}


def test_paths_start_at_the_file_and_rows_can_be_chosen(write):
    recipe = load_model_file(write(DATA + 'where = { lot = ["A", "B"] }\n[model]\nfamily = "exponential"'))
    assert recipe.model().fit().reliability == pytest.approx(7 / (7 + 3))


def test_a_known_stress_and_the_settings(write):
    model = '[model]\nfamily = "exponential"\nstress_law = { family = "exponential", lam = 0.5 }\n'
    settings = '[inference]\nmethods = ["logit"]\nlevel = 0.9\nseed = 4\nposterior = false'
    path = write(f'title = "T"\n{DATA}strength = "strength"\nexclude = [5]\n{model}{settings}')
    result = ss.analyze(path)
    assert result.reliability == pytest.approx(7 / (7 + 2))
    assert (list(result.intervals), result.level, result.seed, result.title) == (["logit"], 0.9, 4, "T")
    assert result.checksums[str(path)] == hashlib.sha256(path.read_bytes()).hexdigest()
    with pytest.raises(ss.DataError, match="is an input"):
        result.save(path.with_name("x.csv"))
    assert ss.analyze(path, level=0.8).bound.level == 0.8


def test_a_load(write):
    recipe = load_model_file(write(DATA + 'value = "strength"\n[model]\nfamily = "exponential"\nload = 2'))
    assert recipe.model().fit().reliability == pytest.approx(np.exp(-2 / 30.25))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "`data` is missing"),
        ("[data", "not valid TOML"),
        ("version = 2\n" + DATA, "Upgrade"),
        ("titel = 'x'\n" + DATA, "Did you mean 'title'"),
        ("data = 3", "`data` must be a table"),
        ("[data]\nvalue = 'x'", "[data]: The key `file` is missing"),
        (DATA + "strenght = 'x'", "[data]: Unknown key 'strenght'"),
        (DATA + "exclude = 3", "`exclude` must be a list"),
        (DATA + "where = 'lot'", "`where` must be"),
        (DATA + "delimiter = 1", "`delimiter` must be text"),
        (DATA + "[model]\nshared = 'shape'", "[model]: `shared` must be a list"),
        (DATA + "[model]\nfamily = [1]", "`family` must be"),
        (DATA + "[model]\nfixed = { shape = true }", "`fixed` must be"),
        (DATA + "[model]\nsystem = [1, 2, 3]", "`system` must be"),
        (DATA + "[model]\nload = nan", "load: "),
        (DATA + "[model]\nstress_law = { mu = 1 }", "stress_law: The key `family` is missing"),
        (DATA + "[model]\nload = 1\nstress_law = { family = 'exponential', lam = 1 }", "Keep one"),
        (DATA + "[model]\nbaseline = 'clayton'", "`baseline`"),
        (DATA + "[inference]\nlevel = 95", "[inference]: The level"),
        (DATA + "[inference]\nmethods = ['wlad']", "Did you mean 'wald'"),
        (DATA + "[inference]\nposterior = 'no'", "`posterior` must be true or false"),
    ],
)
def test_a_bad_file_names_itself_and_the_key(write, text, expected):
    with pytest.raises(ss.DataError, match=rf"model\.toml.*{re.escape(expected)}"):
        load_model_file(write(text))


@pytest.mark.parametrize("key", ['priors = {{ lam = "{}" }}', 'formula = "strength ~ I({})"'])
def test_a_file_runs_no_code(write, tmp_path, key):
    code = f"open('{tmp_path / 'ran'}', 'w')"
    with pytest.raises(ss.DataError):
        load_model_file(write(f'{DATA}[model]\nfamily = "exponential"\n{key.format(code)}')).model()
    assert not (tmp_path / "ran").exists()
