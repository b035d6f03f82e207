"""What the Python client shows in a real Jupyter kernel."""

import nbclient
import nbformat
from serving import NILE, NILE_DATA, ROOT


def test_a_bar_is_no_error_and_a_plot_is_shown_once(server, monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "client/python/src"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    sources = [
        f"import motes\nfrom motes import plots\nclient = motes.Client({server.address!r})",
        f"fit = client.fit({str(NILE)!r}, {str(NILE_DATA)!r}, seed=1)",
        "plots.traces(fit)",
        "figure = plots.bands(fit)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
    _, fitting, *plotting = nbclient.execute(notebook, startup_timeout=300, iopub_timeout=300).cells
    assert {output.name for output in fitting.outputs} == {"stdout"}
    assert "%|" in "".join(output.text for output in fitting.outputs)
    for cell in plotting:
        assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1
