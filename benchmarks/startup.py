"""Whole commands, each in a new process with empty caches, against `python -c "import pymc"`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("bayes-ss"))
RUNS = {
    'python -c "import pymc"': [sys.executable, "-c", "import pymc"],
    "bayes-ss --help": [COMMAND, "--help"],
    "bayes-ss analyze jute --no-posterior": [COMMAND, "analyze", "jute", "--no-posterior"],
    "bayes-ss compare jute": [COMMAND, "compare", "jute"],
    "bayes-ss analyze jute": [COMMAND, "analyze", "jute"],
}


def seconds(arguments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as caches:
        empty = {"PYTENSOR_FLAGS": f"base_compiledir={caches}", "NUMBA_CACHE_DIR": caches}
        started = time.perf_counter()
        subprocess.run(arguments, env=os.environ | empty, check=True, capture_output=True)
        return time.perf_counter() - started


def main() -> None:
    times = {name: min(seconds(arguments) for _ in range(3)) for name, arguments in RUNS.items()}
    print("| command | time | against the import |\n| --- | --- | --- |")
    for name, taken in times.items():
        print(f"| `{name}` | {taken:.2f} s | {taken / next(iter(times.values())):.2f} |")


if __name__ == "__main__":
    main()
