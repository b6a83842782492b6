"""Whole commands, each in a new process with empty caches, against `python -c "import pymc"`.

Times are CPU time, the best of three. Memory is the process's peak.
"""

import os
import subprocess
import sys
import tempfile

COMMANDS = [
    "--help",
    "compare jute",
    *(
        f"analyze {model}{option}"
        for model in ("jute", "jute --family unknown", "composite")
        for option in (" --no-posterior", "")
    ),
]
RUNS = {'python -c "import pymc"': ["-c", "import pymc"]} | {
    f"bayes-ss {command}": ["-m", "bayes_ss", *command.split()] for command in COMMANDS
}
MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def cost(arguments: list[str]) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as caches:
        empty = {"PYTENSOR_FLAGS": f"base_compiledir={caches}", "NUMBA_CACHE_DIR": caches}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, *arguments], env=os.environ | empty, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"python {' '.join(arguments)} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / MEGABYTE


def main() -> None:
    costs = {name: min(cost(arguments) for _ in range(3)) for name, arguments in RUNS.items()}
    print("| command | time | against the import | peak memory |\n| --- | --- | --- | --- |")
    for name, (taken, memory) in costs.items():
        print(f"| `{name}` | {taken:.2f} s | {taken / next(iter(costs.values()))[0]:.2f} | {memory:.0f} MB |")


if __name__ == "__main__":
    main()
