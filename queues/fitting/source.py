"""What a station takes from a log."""

from dataclasses import dataclass
from typing import Any

from mdp.errors import InputError
from queues.distributions import Exponential
from queues.fitting.arrivals import fit_arrivals
from queues.fitting.fit import doubts, fit_patience, fit_service, unsteady
from queues.fitting.log import Log
from queues.units import Measured


@dataclass(frozen=True, repr=False)
class Source:
    """A station's log. A copy of the station is given this in place of the log, and so takes nothing anew."""

    log: Log
    taken: tuple[str, ...]
    """The station's keys that the log supplied."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return repr(self.log)


def take(log: object, wanted: set[str], replay: bool) -> tuple[Source, dict[str, Any]]:
    """The values of those `wanted` keys of a station that the log can supply. A replay needs only the means."""
    if not isinstance(log, Log):
        raise InputError(f"log must be a log, not {type(log).__name__}; read one with sojourn.read_log(file)")
    values: dict[str, Any] = {}
    warnings = list(log.warnings)
    if "arrival_rate" in wanted:
        if not log.duration:
            raise InputError(f"every arrival in {log.name} is at one instant, so it has no rate; check log.arrival")
        values["arrival_rate"] = Measured(len(log) / log.duration)
    if "service" in wanted and not len(log.service_times):
        raise InputError(f"{log.name} has no service times; name their column as log.service, or give station.service")
    if replay and "service" in wanted:
        values["service"] = Exponential(Measured(log.service_times.mean()))
    if not replay:
        arrivals = fit_arrivals(log) if "arrival_rate" in wanted else None
        service = fit_service(log) if "service" in wanted else None
        patience = fit_patience(log) if "patience" in wanted else None
        values |= {key: part.distribution for key, part in (("service", service), ("patience", patience)) if part}
        warnings += [*doubts(arrivals, service, patience), *unsteady(arrivals)]
    return Source(log, tuple(values), tuple(warnings)), values
