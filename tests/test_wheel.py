"""The built wheel holds what the package needs, and mypy sees its interface from a user's program."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import bayes_ss as ss

ROOT = Path(__file__).parents[1]
# Each line that mypy must flag names the error. Nothing else may be flagged, nor be of type Any.
PROGRAM = """
from typing import assert_type

import bayes_ss as ss


def bound(fit: ss.StressStrengthFit) -> ss.Interval:
    return fit.interval(side="lower")


model = ss.StressStrength(strength=ss.Sample.type2([4.0, 5.0], 3), stress=[1.0, 2.0], family="weibull")
fit = model.fit()
assert_type(fit.interval().low, float)
assert_type(fit.reliability, float)
assert_type(fit.params["strength_shape"], float)
fit.strength.sff(3.0)  # flagged: (union-)?attr(-defined)?
assert_type(bound(ss.StressStrength(strength=[4.0, 5.0], stress=1.0).fit()).high, float)
life = ss.Lifetime([4.0, 5.0], ["weibull", "normal"]).fit()
assert_type(life.quantile_interval(0.1), ss.Interval)
life.law.sff(3.0)  # flagged: (union-)?attr(-defined)?
assert_type(ss.law("weibull", shape=2, scale=3), ss.Law)
assert_type(ss.reliability(strength=ss.law("normal", mu=3, sigma=1), stress=1.0), float)
assert_type(ss.basis([4.0, 5.0]), ss.Basis)
assert_type(ss.plan(allowed_failures=0).n, int | None)
assert_type(ss.analyze(model), ss.Result)
assert_type(ss.datasets.names()[0], str)

fit.interval(levle=0.9)  # flagged: call-arg
fit.interval(level="high")  # flagged: arg-type
life.quantile_interval(0.1, sied="lower")  # flagged: call-arg
ss.StressStrength(strength=[1.0], stress=[2.0], famly="weibull")  # flagged: call-arg
ss.Lifetime([1.0], family=3)  # flagged: arg-type
ss.StresStrength  # flagged: attr-defined
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder that holds the unpacked wheel, as site-packages would."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def python(installed, *words):
    """Run away from the checkout, with the wheel first on the path."""
    environment = os.environ | {"PYTHONPATH": str(installed)}
    return subprocess.run(
        [sys.executable, *words], cwd=installed.parent, env=environment, capture_output=True, text=True
    )


def test_the_import_is_lazy_and_the_wheel_holds_its_names_data_and_templates(installed):
    program = (
        "import sys, bayes_ss as ss; print(ss.__file__, 'numpy' in sys.modules, sep='\\n');"
        "print(len(ss.__all__), len(ss.datasets.load('jute')), sep='\\n')"
    )
    home, heavy, names, rows = python(installed, "-c", program).stdout.splitlines()
    assert Path(home).is_relative_to(installed)
    assert (heavy, int(names), int(rows)) == ("False", len(ss.__all__), 60)
    for name in ("py.typed", "reporting/templates/report.html", "_bundled/models/jute.toml"):
        assert (installed / "bayes_ss" / name).exists()


def test_mypy_knows_the_types_and_flags_mistakes(installed):
    (installed.parent / "program.py").write_text(PROGRAM)
    # Reading the libraries beneath would take a minute, and tell nothing of our own interface.
    libraries = "pytensor pymc arviz arviz_base arviz_stats arviz_plots nutpie numba xarray matplotlib pint"
    skipped = ",".join(f"{name}.*" for name in [*libraries.split(), "distributed", "formulaic", "IPython"])
    (installed.parent / "mypy.ini").write_text(f"[mypy]\n[mypy-{skipped}]\nfollow_imports = skip\n")
    printed = python(installed, "-m", "mypy", "--cache-dir", os.devnull, "program.py").stdout
    found = {
        int(line): code for line, code in re.findall(r"^program.py:(\d+): error: .*\[(.+)\]$", printed, re.M)
    }
    lines = enumerate(PROGRAM.splitlines(), 1)
    expected = {number: line.partition("# flagged: ")[2] for number, line in lines if "# flagged" in line}
    assert found.keys() == expected.keys(), printed
    assert all(re.fullmatch(expected[number], code) for number, code in found.items()), printed
