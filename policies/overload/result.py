"""The answer to `admit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from queues.distributions import Distribution
from queues.frozen import FrozenMapping
from queues.result import Result
from queues.stations import Station


@dataclass(frozen=True, repr=False, kw_only=True)
class Admission(Result):
    """Admit while fewer than `threshold` are present. With `units`, rates are per second.

    `goodput` and `rejection_probability` are long-run figures under the exact success probabilities, whatever
    `success` and `discount_rate` chose the threshold.
    """

    threshold: int
    goodput: float
    rejection_probability: float
    curve_thresholds: Sequence[int]
    """Those that the two curves are for: 0, 1, 2, ... by the formula, and else the ones that were tried."""
    goodput_curve: tuple[float, ...]
    rejection_curve: tuple[float, ...]
    method: str
    """One of "threshold-sweep", "general-solver", "simulation" and "replay"."""
    exact: bool
    """By the formula, false only if a server's speed depends on the queue: success is then reckoned on joining."""
    capped: bool
    """Whether the threshold fills the waiting room."""
    station: Station
    deadline: Distribution
    units: bool
    success: str = "exact"
    discount_rate: float | None = None
    service_rates: tuple[float, ...] | None = None
    approximate_goodput: float | None = None
    """Under "geometric", what that approximation predicts."""
    exact_threshold: int | None = None
    """Under "geometric", the choice with exact probabilities."""
    approximation_cost: float | None = None
    """Under "geometric", the goodput of `exact_threshold` less `goodput`."""
    customers: int | None = None
    """How many were replayed or simulated for each threshold."""
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=lambda: FrozenMapping({}))
    """The 95% interval of each simulated figure, by its name."""
    warnings: tuple[str, ...] = ()
