"""The notebooks run, and are stored with clean outputs. `python tests/test_notebooks.py` stores them anew."""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def read(path):
    return nbformat.read(path, as_version=4)


def executed(path, folder):
    notebook = read(path)
    # With no folder of kernelspecs to search, "python3" is this very interpreter.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=manager, timeout=300, record_timing=False, coalesce_streams=True)
    environment = os.environ | {"MELLIN_COMPILE": "0", "IPYTHONDIR": str(folder)}
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    notebook.metadata = METADATA
    return notebook


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def kinds(notebook):
    return [output.get("name") or sorted(output.data) for output in outputs(notebook)]


def test_there_are_six():
    assert len(NOTEBOOKS) == 6


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_warnings_and_shows_what_is_stored(path, tmp_path):
    if any("import QuantLib" in cell.source for cell in read(path).cells):
        pytest.importorskip("QuantLib")
    found = kinds(executed(path, tmp_path))
    assert "stderr" not in found
    assert found == kinds(read(path))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_small_with_no_trace_of_its_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert notebook.metadata == METADATA
    assert not any(cell.metadata for cell in notebook.cells)
    text = "".join(output.get("text") or output.data["text/plain"] for output in outputs(notebook))
    assert not re.search(r"0x[0-9a-f]{6}|site-packages|/\w+/\w+/\S*\.py", text)
    assert path.stat().st_size < 400_000


if __name__ == "__main__":
    for stored in map(Path, sys.argv[1:]) if sys.argv[1:] else NOTEBOOKS:
        with tempfile.TemporaryDirectory() as scratch:
            nbformat.write(executed(stored, scratch), stored)
