"""What a formula or a simulation says about a station."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from queues.frozen import FrozenMapping


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Long-run figures. One that the method cannot give is None."""

    loss_probability: float | None = None
    """Blocked or gone, as a share of arrivals."""
    blocking_probability: float | None = None
    """The part of the loss that finds the waiting room full."""
    wait_probability: float | None = None
    """The share of arrivals who find every server busy, lost ones included."""
    mean_wait_served: float | None = None
    service_level: float | None = None
    """The share of all arrivals whose service starts within the station's `within`."""
    occupancy: float | None = None
    """The mean share of servers that are busy."""
    mean_present: float | None = None
    """Waiting or in service, when impatient customers wait until their patience ends."""
    mean_present_balking: float | None = None
    """The same when they see the wait ahead, and leave at once."""
    mean_workload: float | None = None
    """The service time still owed to those present, when impatient customers wait."""
    mean_workload_balking: float | None = None
    utilisations: tuple[float, ...] | None = None
    """The share of time that each of unequal servers is busy, in the order listed."""


@dataclass(frozen=True, kw_only=True)
class Estimates(Figures):
    """Figures that may come from a simulation."""

    intervals: Mapping[str, tuple[float, float]] = field(default_factory=lambda: FrozenMapping({}))
    """The 95% interval of each simulated figure, by its name."""


class TooLargeError(Exception):
    """A method applies but would take too long here; the message says why, as in "it has 48,620 phases"."""
