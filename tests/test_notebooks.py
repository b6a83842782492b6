"""The notebooks run from top to bottom, and are stored with clean outputs."""

import json
import re
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
RESIDUE = re.compile(r"/(home|Users|tmp|work)/|site-packages|\[#* *\] +\d+%|\w+Warning:| at 0x")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def text_of(output):
    return output.get("text") or output.get("data", {}).get("text/plain", "")


def figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def complaints(notebook):
    return [x for x in outputs(notebook) if x.output_type == "error" or x.get("name") == "stderr"]


@pytest.fixture
def kernel(tmp_path):
    """A kernel in this interpreter, whichever ones are installed."""
    spec = tmp_path / "kernels" / "tests" / "kernel.json"
    spec.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    environment = {"IPYTHONDIR": str(tmp_path / "ipython")}
    spec.write_text(json.dumps({"argv": command, "language": "python", "env": environment}))
    specs = KernelSpecManager(kernel_dirs=[str(tmp_path / "kernels")])
    return AsyncKernelManager(kernel_name="tests", kernel_spec_manager=specs, ip="127.0.0.1")


def test_the_notebooks_are_numbered_in_order():
    assert [path.name.partition("_")[0] for path in NOTEBOOKS] == list("1234567")


@each_notebook
def test_stored_outputs_are_whole_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert outputs(notebook)
    assert not complaints(notebook)
    assert not [text for text in map(text_of, outputs(notebook)) if RESIDUE.search(text)]
    assert "widgets" not in notebook.metadata


@each_notebook
def test_notebook_runs(path, kernel, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    stored = figures(notebook)
    folder = tmp_path / "empty"
    folder.mkdir()
    NotebookClient(notebook, km=kernel, timeout=600).execute(cwd=folder, cleanup_kc=True)
    assert not [x for x in complaints(notebook) if "Warning" in text_of(x)]
    assert figures(notebook) == stored
    assert not list(folder.iterdir())
