"""Install the lowest version of each dependency that pyproject.toml allows, and run the main job on them.

python scripts/lowest_versions.py [FOLDER]

FOLDER, by default .venv-lowest, becomes a virtual environment. Every bound must name a real release, and all
must install together: pip's complaint otherwise says which to raise.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORKBOOK = (
    "import bayes_ss as ss; jute = ss.datasets.load('jute').rename(columns={'strength': 'strength (MPa)'}); "
    "jute.to_excel('jute.xlsx', index=False)"
)
JOBS = [
    ["-m", "bayes_ss", "analyze", "jute", "--save", "jute.nc", "--report", "jute.html"],
    ["-m", "bayes_ss", "analyze", "composite", "--save", "composite.nc", "--report", "composite.html"],
    ["-m", "bayes_ss", "fit", "epoxy"],
    ["-c", "import bayes_ss as ss; ss.report(ss.load('jute.nc'), 'again.html')"],
    ["-c", WORKBOOK],
    [
        "-m",
        "bayes_ss",
        "analyze",
        "jute.xlsx",
        "--value",
        "strength (MPa)",
        "--load",
        "5 ksi",
        "--no-posterior",
    ],
    ["-m", "bayes_ss", "study", "example_study", "--replicates", "20", "--workers", "2"],
]
TO_WRITE_THE_WORKBOOK = "openpyxl"


def lowest_versions() -> list[str]:
    """Each dependency, pinned to its lower bound."""
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    if unbounded := [line for line in listed if ">=" not in line]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}.")
    return [line.replace(">=", "==") for line in listed]


def run(python: Path, words: list[str], folder: str | Path) -> None:
    print("python", *words, flush=True)
    # Nothing but the new environment may supply a module.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if subprocess.run([python, *words], cwd=folder, env=environment, stdout=subprocess.DEVNULL).returncode:
        sys.exit("That failed on the lowest versions.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / ".venv-lowest")
    folder = parser.parse_args().folder.resolve()
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (folder / "pyvenv.cfg").exists():
        venv.create(folder, with_pip=True)
    install = ["-m", "pip", "install", "-q", "--no-compile", "--only-binary", ":all:"]
    run(python, [*install, *lowest_versions(), TO_WRITE_THE_WORKBOOK, str(ROOT)], ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        for words in JOBS:
            run(python, words, scratch)
    print("The main job runs on the lowest versions.")


if __name__ == "__main__":
    main()
