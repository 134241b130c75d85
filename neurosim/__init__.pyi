from . import theory as theory
from .api import Result as Result
from .api import Scenario as Scenario
from .api import load as load
from .api import load_scenario as load_scenario
from .api import validate as validate
from .base.errors import InputError as InputError
from .base.errors import NoTheoryError as NoTheoryError
from .base.errors import RunError as RunError
from .base.errors import SamplingWarning as SamplingWarning
from .model.cue import Cue as Cue
from .model.selection import Intervention as Intervention
from .model.thresholds import ActivityClamp as ActivityClamp
from .model.thresholds import Constant as Constant
from .model.thresholds import LookAhead as LookAhead
from .model.thresholds import Macrostate as Macrostate
from .model.thresholds import SelfControl as SelfControl
from .model.thresholds import Threshold as Threshold
from .model.trajectory import Record as Record
from .model.trajectory import Trajectory as Trajectory
from .networks import DilutedNetwork as DilutedNetwork
from .networks import FullyConnectedNetwork as FullyConnectedNetwork
from .networks import GraphNetwork as GraphNetwork
from .networks import LayeredNetwork as LayeredNetwork

__version__: str
