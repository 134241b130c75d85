"""Associative memory with adaptive thresholds: explicit networks, exact theory, and whether they agree."""

from neurosim import theory
from neurosim.errors import InputError, NoTheoryError, RunError
from neurosim.experiment.loading import load_scenario
from neurosim.experiment.scenario import Scenario
from neurosim.model.cue import Cue
from neurosim.model.intervention import Intervention
from neurosim.model.macrostate import Macrostate
from neurosim.model.record import Record
from neurosim.model.thresholds import ActivityClamp, Constant, SelfControl, Threshold
from neurosim.model.trajectory import Trajectory
from neurosim.networks import DilutedNetwork, FullyConnectedNetwork, GraphNetwork, LayeredNetwork
from neurosim.results.result import Result, load
from neurosim.validation import validate
from neurosim.version import VERSION

__version__ = VERSION
__all__ = [
    "ActivityClamp",
    "Constant",
    "Cue",
    "DilutedNetwork",
    "FullyConnectedNetwork",
    "GraphNetwork",
    "InputError",
    "Intervention",
    "LayeredNetwork",
    "Macrostate",
    "NoTheoryError",
    "Record",
    "Result",
    "RunError",
    "Scenario",
    "SelfControl",
    "Threshold",
    "Trajectory",
    "load",
    "load_scenario",
    "theory",
    "validate",
]
