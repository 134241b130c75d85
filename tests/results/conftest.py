import networkx as nx
import numpy as np
import pytest

import neurosim as ns
from tests.support import small

TITLE = "Cost in $, [b]α[/b] at 100% — память 記憶"
SEARCH = {"parameter": "network.load", "between": [0.05, 2], "steps": 5, "scan": 4, "resolution": 0.2}


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """A result of each kind, by name."""
    folder = tmp_path_factory.mktemp("results")
    graph = {"kind": "graph", "graph": nx.grid_2d_graph(4, 4), "patterns": np.eye(16)[:3].reshape(3, 4, 4)}
    sweep = {"threshold": ["optimal", "self-control"], "cue.overlap": [0.4, 0.7, 1]}
    scenarios = {
        "run": small(title=TITLE),
        "theory": small(
            trials=0,
            record={"correlations": True},
            **{"network.kind": "fully-connected", "theory.paths": 1000},
        ),
        "sweep": small(sweep=sweep),
        "capacity": small(boundary=SEARCH),
        "boundary": small(boundary=SEARCH, sweep={"network.temperature": [0, 0.1]}),
        "raster": small(record={"neurons": 30, "patterns": 4, "correlations": True}),
        "graph": small(network=graph, record={"neurons": "all"}),
    }
    for name, scenario in scenarios.items():
        scenario.run(folder / f"{name}.h5")
    ns.validate(small(trials=8, record={"correlations": True}), folder / "validation.h5", sizes=[400, 800])
    return {path.stem: path for path in folder.iterdir()}


@pytest.fixture(params=["run", "theory", "sweep", "capacity", "boundary", "raster", "graph", "validation"])
def each_file(request, files):
    return files[request.param]
