"""How long to simulate, and from which seed."""

from dataclasses import dataclass
from numbers import Integral

from mdp.errors import InputError
from queues.units import parse_count, parse_share, shown

PRECISION = 0.01
MAX_CUSTOMERS = 10**12


@dataclass(frozen=True, init=False)
class Simulation:
    """A run lasts until its 95% intervals are within `precision` of their figures, 1% by default.

    `customers` alone fixes the length of the run; with `precision` it is the cap. For a control model it counts
    events. The same `seed` gives the same answer, on any number of workers.
    """

    seed: int
    customers: int | None
    precision: float | None

    def __init__(self, *, seed: int = 0, customers: float | None = None, precision: float | str | None = None) -> None:
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed = {shown(seed)} must be a whole number, 0 or more")
        vars(self).update(
            seed=int(seed),
            customers=None if customers is None else parse_count(customers, "customers", positive=True),
            precision=None if precision is None else parse_share(precision, "precision"),
        )
        if self.precision == 0:
            raise InputError("precision = 0 can never be reached; give a share such as 0.01")
        if (self.customers or 0) > MAX_CUSTOMERS:
            raise InputError(f"customers = {shown(customers)} is over the limit of {MAX_CUSTOMERS:.0e}; use fewer")

    @property
    def goal(self) -> float:
        return self.precision or PRECISION

    @property
    def stops_early(self) -> bool:
        """Whether the run ends as soon as it is precise enough."""
        return self.customers is None or self.precision is not None
