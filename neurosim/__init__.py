"""Associative memory with adaptive thresholds: explicit networks, exact theory, and whether they agree."""

from neurosim import theory
from neurosim.errors import InputError, NoTheoryError, RunError
from neurosim.model.cue import Cue
from neurosim.model.intervention import Intervention
from neurosim.model.macrostate import Macrostate
from neurosim.model.record import Record
from neurosim.model.thresholds import ActivityClamp, Constant, SelfControl, Threshold
from neurosim.model.trajectory import Trajectory
from neurosim.networks import DilutedNetwork, FullyConnectedNetwork, GraphNetwork, LayeredNetwork
from neurosim.version import VERSION as __version__
from neurosim.experiment.scenario import Scenario
from neurosim.experiment.loading import load_scenario
from neurosim.results.result import Result, load
