"""Reading a large edge list, beside pandas."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.child import Child, peak_bytes
from benchmarks.measure import check
from benchmarks.report import Report
from neurosim.inputs.wiring import as_wiring


class Reading(NamedTuple):
    """What one process found in the file, and what that cost."""

    nodes: int
    distinct_edges: int
    seconds: float
    peak: int


def write_edges(path: Path, prefix: str, edges: int) -> None:
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("pre,post\n")
        for _ in range(100):
            pairs = random.integers(edges // 10, size=(edges // 100, 2)).tolist()
            file.writelines(f"{prefix}{sender},{prefix}{receiver}\n" for sender, receiver in pairs)


def with_neurosim(path: Path) -> Reading:
    start = time.process_time()
    wiring = as_wiring(path, "network.graph")
    return Reading(wiring.neurons, len(wiring.sources), time.process_time() - start, peak_bytes())


def with_pandas(path: Path) -> Reading:
    """The same work: read the table, number the nodes, and merge repeated edges in a sparse matrix."""
    import pandas as pd
    from scipy import sparse

    start = time.process_time()
    ends, labels = pd.factorize(pd.read_csv(path).to_numpy().ravel())
    matrix = sparse.csr_array((np.ones(len(ends) // 2, bool), (ends[1::2], ends[0::2])))
    return Reading(len(labels), matrix.nnz, time.process_time() - start, peak_bytes())


def reading(report: Report) -> None:
    edges = 10**5 if report.quick else 10**7
    for kind, prefix in ("numbered", ""), ("named", "cell"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "edges.csv")
            write_edges(path, prefix, edges)
            with Child() as child:
                ours = child.call(with_neurosim, path)
            with Child() as child:
                theirs = child.call(with_pandas, path)
        check("The numbers of nodes", ours.nodes, theirs.nodes, 0)
        check("The numbers of edges", ours.distinct_edges, theirs.distinct_edges, 0)
        work = f"reading {edges:,} edges among {edges // 10:,} {kind} nodes"
        report.ratio(work, "pandas and SciPy", np.array([ours.seconds]), np.array([theirs.seconds]))
        report.memory(f"the same, at {ours.peak / edges:.0f} bytes for an edge", ours.peak)
