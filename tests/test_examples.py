"""Execute the notebook as Jupyter would."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.mark.slow
def test_the_notebook_ranks_both_methods_and_draws_its_figure(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    notebook = nbformat.read(Path(__file__).parents[1] / "examples/own_watermark.ipynb", 4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [each["data"] for cell in notebook.cells for each in cell.get("outputs", ()) if "data" in each]
    leaderboard = shown[0]["text/html"]
    # The notebook's watermark does not search for a crop or a turn.
    assert 0 < leaderboard.index("latentseal-lite") < leaderboard.index("spread")
    assert "image/png" in shown[-1]
    assert [path.name for path in tmp_path.glob("[!.]*")] == []
