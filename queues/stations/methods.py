"""Every formula for a station, with what it assumes."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from mdp import monitor
from queues.distributions import Deterministic, Exponential
from queues.stations.figures import Figures, TooLargeError
from queues.stations.station import Station

ASSUMPTIONS: dict[str, Callable[[Any], bool]] = {
    "Poisson arrivals": lambda s: s.poisson_arrivals,
    "equal servers": lambda s: s.server_rates is None,
    "unequal servers": lambda s: s.server_rates is not None,
    "random entry": lambda s: s.assignment == "random",
    "ordered entry": lambda s: s.assignment != "random",
    "one server": lambda s: s.servers == 1,
    "exponential service": lambda s: s.service is None or isinstance(s.service, Exponential),
    "deterministic service": lambda s: isinstance(s.service, Deterministic),
    "phase-type service": lambda s: s.service is not None and s.service.phase_type() is not None,
    "a patience": lambda s: s.patience is not None,
    "no patience": lambda s: s.patience is None,
    "a patience with scv at most 1": lambda s: s.patience is not None and s.patience.scv <= 1 + 1e-5,
    "an unlimited waiting room": lambda s: s.waiting_room is None,
    "a finite waiting room": lambda s: s.waiting_room is not None,
    "no waiting": lambda s: s.waiting_room == 0 or (s.patience is not None and s.patience.mean == 0),
}


class Formula(NamedTuple):
    description: str
    function: str
    """Its module in this package and its name. It is imported on first use."""
    needs: tuple[str, ...]

    def unmet(self, station: Station) -> str | None:
        """The first assumption that the station breaks."""
        if station.period is not None:
            return "a constant arrival rate"
        return next((need for need in self.needs if not ASSUMPTIONS[need](station)), None)

    def __call__(self, station: Station) -> Figures:
        module, _, name = self.function.rpartition(".")
        with monitor.phase("start"):
            function = getattr(import_module(f"queues.stations.{module}"), name)
        return function(station)


_PLAIN = ("Poisson arrivals", "equal servers")
_OPEN = (*_PLAIN, "an unlimited waiting room")
_IMPATIENT = (*_OPEN, "a patience")
_MARKOV = (*_PLAIN, "exponential service")
_UNEQUAL = ("unequal servers", "no waiting")

EXACT = (
    Formula("Erlang B", "exponential.room.without_waiting", (*_PLAIN, "no waiting")),
    Formula("Erlang C", "exponential.room.patient", (*_MARKOV, "no patience", "an unlimited waiting room")),
    Formula("M/M/m with a finite room", "exponential.room.patient", (*_MARKOV, "no patience")),
    Formula("M/M/m+G", "exponential.impatient.impatient", (*_IMPATIENT, "exponential service")),
    Formula("M/M/m+G with a finite room", "exponential.room.impatient_with_room", (*_MARKOV, "a patience")),
    Formula("M/D/c", "patient.deterministic.deterministic", (*_OPEN, "no patience", "deterministic service")),
    Formula("M/PH/c", "phase_type.phase_type", (*_PLAIN, "no patience", "phase-type service")),
    Formula("M/G/1, with any patience", "virtual_wait.single_server", (*_OPEN, "one server")),
    Formula(
        "M/G/1 with a finite room",
        "patient.single.single_server_with_room",
        (*_PLAIN, "one server", "no patience", "a finite waiting room"),
    ),
    Formula("GI/M/m/0", "unequal.renewal_loss", ("equal servers", "no waiting", "exponential service")),
    Formula("random entry", "unequal.without_waiting", (*_UNEQUAL, "random entry", "Poisson arrivals")),
    Formula("ordered entry", "unequal.without_waiting", (*_UNEQUAL, "ordered entry", "exponential service")),
    Formula(
        "unequal servers with waiting",
        "unequal.with_waiting",
        ("unequal servers", "Poisson arrivals", "exponential service"),
    ),
)
"""In order of preference."""

APPROXIMATE = {
    "virtual-wait-2": Formula("Liu and Kulkarni's Approximation II", "virtual_wait.virtual_wait_2", _OPEN),
    "virtual-wait-1": Formula("Liu and Kulkarni's Approximation I", "virtual_wait.virtual_wait_1", _OPEN),
    "exponential-service": Formula(
        "service taken as exponential (Boxma and de Waal's A)", "exponential.approximations.as_if_exponential", _PLAIN
    ),
    "single-server-ratio": Formula("Boxma and de Waal's (4.5)", "virtual_wait.single_server_ratio", _IMPATIENT),
    "fixed-patience": Formula("Boxma and de Waal's A'", "exponential.approximations.fixed_patience", _IMPATIENT),
    "patience-mixture": Formula("Boxma and de Waal's B", "exponential.approximations.patience_mixture", _IMPATIENT),
    "patience-interpolation": Formula(
        "Boxma and de Waal's C",
        "exponential.approximations.patience_interpolation",
        (*_IMPATIENT, "a patience with scv at most 1"),
    ),
    "equivalent-waiting-room": Formula("Boxma and de Waal's (3.6)", "phase_type.equivalent_waiting_room", _IMPATIENT),
    "composite": Formula("Lisovskaya and Moiseeva's", "patient.composite.composite", (*_OPEN, "no patience")),
    "composite-heavy-load": Formula(
        "Lisovskaya and Moiseeva's, for heavy load", "patient.composite.composite_heavy_load", (*_OPEN, "no patience")
    ),
}


def exact_figures(station: Station) -> tuple[str, Figures]:
    """The first exact formula that works, and its figures. Raises `TooLargeError`, with no message if none applies."""
    if trivial := trivial_figures(station):
        return "no servers" if not station.server_count else "no arrivals", trivial
    reason = ""
    for formula in EXACT:
        if formula.unmet(station) is None:
            try:
                erlang_a = formula.description == "M/M/m+G" and isinstance(station.patience, Exponential)
                return "Erlang A" if erlang_a else formula.description, formula(station)
            except TooLargeError as error:
                reason = reason or str(error)
    raise TooLargeError(reason)


def trivial_figures(station: Station) -> Figures | None:
    level = None if station.within is None else float(bool(station.server_count))
    if not station.server_count:
        return Figures(loss_probability=1.0, wait_probability=1.0, service_level=level)
    if not station.mean_arrival_rate:
        nothing = dict.fromkeys(("loss_probability", "wait_probability", "mean_wait_served", "mean_present"), 0.0)
        return Figures(**nothing, occupancy=0.0, service_level=level, utilisations=None)
    return None
