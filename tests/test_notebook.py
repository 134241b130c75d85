"""What a notebook shows, in a real and fresh kernel."""

import nbclient
import nbformat

CELLS = {
    "start": """
import sys, time
import neurosim as ns
network = ns.LayeredNetwork(neurons=400, pattern_activity=0.1, load=0.1)
result = ns.Scenario(network=network, trials=0, steps=3).run()
""",
    "saved, before pyplot": "result.plot('figure.png')",
    "last in the cell": "result.plot()",
    "show": "import matplotlib.pyplot as plt\nresult.plot(); plt.show()",
    "assigned": "figure = result.plot()",
    "saved and assigned": "figure = result.plot('figure.png')",
    "overlaid": """
figure, ax = plt.subplots()
result.plot(ax=ax)
ns.theory.solve(network, ns.Cue(overlap=0.5), 0.4, 3).plot(ax=ax, label="weaker");
""",
    "pictures": "ns.FullyConnectedNetwork(patterns=[[[1, 0], [0, 1]], [[1, 1], [0, 0]]]).start(ns.Cue(), 0)",
    "no pictures": "network.start(ns.Cue(), 0.4)",
    "long run": """
from neurosim.base import progress
progress.NOTEBOOK_SECONDS = 0.05
def slow(state):
    time.sleep(0.1)
    return 0.4
longer = ns.Scenario(network=network, threshold=slow, trials=0, steps=3).run()
""",
}
PICTURES = dict.fromkeys(CELLS, 1) | {"start": 0, "saved and assigned": 0, "no pictures": 0, "long run": 0}


def test_each_figure_shows_once_and_a_long_run_its_progress(folder, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(folder))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in CELLS.values()])
    nbclient.execute(notebook, cwd=str(folder), timeout=300)
    outputs = {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}

    pictures = {name: sum("image/png" in each.get("data", ()) for each in outputs[name]) for name in CELLS}
    assert pictures == PICTURES
    progress = "".join(output.text for output in outputs["long run"])
    assert progress.count("% done after") > 2
    assert progress.rpartition("\r")[2].startswith("100% done")
