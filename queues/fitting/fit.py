"""Everything that a log says about its station."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from mdp import monitor
from mdp.errors import InputError
from queues.fitting.arrivals import Arrivals, fit_arrivals
from queues.fitting.durations import FEW, Durations, fit_durations
from queues.fitting.log import Log
from queues.frozen import FrozenMapping
from queues.result import Result

MAX_GROUPS = 100


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class Fit(Result):
    """Times are seconds and rates are per second. A part of which the log says nothing is None."""

    log: Log
    rows: int
    served: int
    abandoned: int
    skipped: Mapping[str, int]
    arrivals: Arrivals | None
    service: Durations | None
    patience: Durations | None
    groups: Mapping[str, "Fit"]
    warnings: tuple[str, ...]


def fit(log: Log) -> Fit:
    """Arrival rates by hour and weekday, and the distributions of service and patience, overall and for each group.

    Service times are the positive ones of served customers. Patience comes from everyone who waited: those who
    abandoned show theirs, and those who were served show a lower limit.
    """
    if not isinstance(log, Log):
        raise InputError(f"fit needs a log, not {type(log).__name__}; read one with sojourn.read_log(file)")
    names, place = np.unique([] if log.group is None else log.group, return_inverse=True)
    if len(names) > MAX_GROUPS:
        raise InputError(
            f'group_by = "{log.columns.get("group_by")}" makes {len(names):,} groups, over the limit of {MAX_GROUPS}; '
            "group by a column with fewer values, or pick some with where"
        )
    groups = {}
    for k, name in enumerate(names):
        monitor.report("Fitting the groups", k / len(names))
        groups[str(name)] = _fit(log.only(place == k), {})
    return _fit(log, groups)


def fit_service(log: Log) -> Durations | None:
    return fit_durations(times) if len(times := log.service_times) else None


def fit_patience(log: Log) -> Durations | None:
    if log.wait is None or not (left := ~log.served[log.wait > 0]).any():
        return None
    return fit_durations(log.wait[log.wait > 0], left)


def doubts(arrivals: Arrivals | None, service: Durations | None, patience: Durations | None) -> Iterator[str]:
    """Reasons not to trust a model made of these parts."""
    if arrivals and arrivals.dispersion is not None and not arrivals.poisson:
        kind, error = ("burstier", "too few") if arrivals.dispersion > 1 else ("more regular", "too many")
        yield (
            f"The arrivals are far {kind} than Poisson: counts in {arrivals.window:g} s have {arrivals.dispersion:.3g} "
            f'times the variance. Formulas will ask for {error} servers; use method = "replay".'
        )
    for name, part in (("service times", service), ("patience", patience)):
        if part and part.count < FEW:
            yield f"The estimate of the {name} rests on only {part.count} of the customers."
        elif part and not part.fits:
            spread = part.scv and f" Its scv is {part.distribution.scv:.3g}, and the log's is {part.scv:.3g}."
            yield (
                f"No family fits the {name} closely: the best, {part.distribution.dist}, is off by up to "
                f"{100 * part.distance:.1f} percentage points.{spread or ''}"
            )


def unsteady(arrivals: Arrivals | None) -> Iterator[str]:
    """A reason not to take the mean rate as constant."""
    if arrivals and arrivals.variation > 0.2:
        yield (
            f"The arrival rate varies by about {arrivals.variation:.0%} from hour to hour, so its mean understates the "
            "busy hours; choose hours and weekdays, or plan each interval."
        )


def _fit(log: Log, groups: Mapping[str, Fit]) -> Fit:
    arrivals = fit_arrivals(log) if log.duration else None
    service, patience, served = fit_service(log), fit_patience(log), int(log.served.sum())
    warnings = [*log.warnings, *doubts(arrivals, service, patience)]
    if patience is None and served < len(log):
        warnings.append("Some customers abandoned, but the log shows no wait for them, so patience is not estimated.")
    return Fit(
        log=log,
        rows=log.rows,
        served=served,
        abandoned=len(log) - served,
        skipped=log.skipped,
        arrivals=arrivals,
        service=service,
        patience=patience,
        groups=FrozenMapping(groups),
        warnings=tuple(warnings),
    )
