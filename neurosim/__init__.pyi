from . import theory as theory
from .errors import InputError as InputError
from .errors import NoTheoryError as NoTheoryError
from .errors import RunError as RunError
from .errors import SamplingWarning as SamplingWarning
from .experiment.loading import load_scenario as load_scenario
from .experiment.scenario import Scenario as Scenario
from .model.cue import Cue as Cue
from .model.intervention import Intervention as Intervention
from .model.macrostate import Macrostate as Macrostate
from .model.record import Record as Record
from .model.thresholds import ActivityClamp as ActivityClamp
from .model.thresholds import Constant as Constant
from .model.thresholds import SelfControl as SelfControl
from .model.thresholds import Threshold as Threshold
from .model.trajectory import Trajectory as Trajectory
from .networks import DilutedNetwork as DilutedNetwork
from .networks import FullyConnectedNetwork as FullyConnectedNetwork
from .networks import GraphNetwork as GraphNetwork
from .networks import LayeredNetwork as LayeredNetwork
from .results.result import Result as Result
from .results.result import load as load
from .validation import validate as validate

__version__: str
