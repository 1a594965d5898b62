"""The answer for one station."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mdp.errors import InputError
from queues.frozen import FrozenMapping
from queues.result import Result
from queues.stations.figures import Estimates
from queues.stations.load import offered_load
from queues.stations.station import Station


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation(Result, Estimates):
    """A station's figures. With `units`, times are seconds."""

    station: Station
    method: str
    formula: str
    exact: bool
    units: bool
    loss_bounds: tuple[float, float] | None = None
    """They hold for any service, patience and waiting room: the loss with endless patience, and with none."""
    alternatives: Mapping[str, "Evaluation"] = field(default_factory=lambda: FrozenMapping({}))
    """Under the method "all", the answer of each method that applies."""
    customers: int | None = None
    """How many were replayed or simulated, the warm-up included."""
    poisson: "Evaluation | None" = None
    """Beside a replay, the formula's figures for the same mean rate and mean service time, if it has any."""
    precision_met: bool | None = None
    """Whether a simulation settled, with the mean wait and the loss as precise as was asked."""
    steps: tuple[Estimates, ...] = ()
    """The figures in each step of a varying arrival rate. A customer counts in the step of arrival."""
    warnings: tuple[str, ...] = ()

    @property
    def load(self) -> float:
        """The offered load: how many servers all the arrivals would keep busy."""
        return offered_load(self.station)

    def number_present(self) -> tuple[float, ...]:
        """The composite approximation's chance of 0, 1, 2, ... customers being present."""
        from queues.stations.patient.composite import composite_distribution

        if not self.method.startswith("composite"):
            raise InputError('the distribution of the number present comes from method = "composite"; use that')
        return tuple(composite_distribution(self.station).tolist()) if self.station.arrival_rate else (1.0,)
