from policies.allocation import Site as Site
from policies.allocation import allocate as allocate
from policies.allocation import arrange as arrange
from policies.staffing import Cost as Cost
from policies.staffing import ServiceLevel as ServiceLevel
from policies.staffing import Target as Target
from policies.staffing import staff as staff

from mdp.discrete import solve_discrete as solve_discrete
from mdp.errors import ConvergenceError as ConvergenceError
from mdp.errors import InputError as InputError
from policies.control.compare import compare as compare
from policies.control.sensitivity import sensitivity as sensitivity
from policies.control.solve import solve as solve
from policies.control.tune import tune as tune
from policies.overload import admit as admit
from policies.policy.policy import Policy as Policy
from queues import catalogue as catalogue
from queues.distributions import Deterministic as Deterministic
from queues.distributions import Discrete as Discrete
from queues.distributions import Erlang as Erlang
from queues.distributions import Exponential as Exponential
from queues.distributions import Gamma as Gamma
from queues.distributions import Hyperexponential as Hyperexponential
from queues.distributions import Lognormal as Lognormal
from queues.distributions import Samples as Samples
from queues.distributions import Uniform as Uniform
from queues.language.model import UNBOUNDED as UNBOUNDED
from queues.language.model import Choice as Choice
from queues.language.model import Event as Event
from queues.language.model import Model as Model
from queues.language.model import Option as Option
from queues.stations import Station as Station
from queues.stations.evaluate import evaluate as evaluate
from queues.stations.exponential.erlang import erlang_a as erlang_a
from queues.stations.exponential.erlang import erlang_b as erlang_b
from queues.stations.exponential.erlang import erlang_c as erlang_c
from queues.stations.loss import loss as loss
from sojourn.scenario.tasks import run as run

__version__: str
_imported_at: float
