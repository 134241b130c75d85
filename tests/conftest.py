from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import neurosim

# Seeded, and without deadlines, since a first call may compile a kernel.
settings.register_profile(
    "neurosim", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("neurosim")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, from which a child process imports the package under test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(neurosim.__file__).parents[1]))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    return tmp_path


@pytest.fixture
def computed(monkeypatch):
    """The trials that are simulated in this process, as (cue overlap, trial)."""
    from neurosim.runs.tasks import Simulation

    seen, original = [], Simulation.compute

    def noting(task, memory):
        seen.extend((point.cue.overlap, trial) for point in task.points for trial in task.trials)
        return original(task, memory)

    monkeypatch.setattr(Simulation, "compute", noting)
    return seen
