"""Answers for one station, by the best method that applies or the one that is asked for."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from mdp import monitor
from mdp.errors import ConvergenceError, InputError
from queues.distributions import Exponential
from queues.frozen import FrozenMapping
from queues.result import Result
from queues.simulation.station.lengths import brief
from queues.stations.exponential.erlang import loss_bounds
from queues.stations.exponential.room import patient
from queues.stations.figures import Estimates, Figures, TooLargeError
from queues.stations.methods import APPROXIMATE, ASSUMPTIONS, EXACT
from queues.stations.station import Station
from queues.units import has_units, like

MAX_SERVERS = 10_000_000
MOST_ACCURATE = "virtual-wait-2"
"""By the table in docs/methods/approximations.md. The others err too much for `auto`, which would rather simulate."""


class NotStableError(InputError):
    """Nobody leaves, and the servers cannot keep up."""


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

    def number_present(self) -> tuple[float, ...]:
        """The composite approximation's chance of 0, 1, 2, ... customers being present."""
        from queues.stations.patient.composite import composite_distribution

        if not self.method.startswith("composite"):
            raise InputError('the distribution of the number present comes from method = "composite"; use that')
        return tuple(composite_distribution(self.station).tolist()) if self.station.arrival_rate else (1.0,)


def evaluate(station: Station) -> Evaluation:
    """The station's long-run figures, by its `method`.

    "auto" is exact wherever a formula is, and else takes the most accurate approximation, or simulates; "all" adds
    every other formula that applies. The answer says which was used.
    """
    if not isinstance(station, Station):
        raise InputError(f"a Station is needed, not {type(station).__name__}; see sojourn.Station")
    demand_log(station)
    station.require("evaluate", "arrivals", "service", "servers")
    if (station.server_count or 0) > MAX_SERVERS:
        raise InputError(f"servers = {station.server_count:,} is over the limit of {MAX_SERVERS:,}")
    if station.method == "replay":
        with monitor.phase("start"):
            from queues.stations.replayed import replayed
        return replayed(station)
    answer = _by_method(station)
    return replace(answer, warnings=(*station.log.warnings, *answer.warnings)) if station.log else answer


def demand_log(station: Station) -> None:
    if station.method == "replay" and station.log is None:
        raise InputError('method = "replay" needs a log; add a [log] table with its file, or Station(log=...)')


def _by_method(station: Station) -> Evaluation:
    if station.poisson_arrivals and station.interarrival is not None:
        station = replace(station, arrival_rate=station.mean_arrival_rate, interarrival=None)
    _demand_stable(station)
    if station.method == "all":
        return _side_by_side(station)
    if station.method in ("auto", "exact"):
        return _best(station)
    if station.method == "simulation":
        return _best(station) if _trivial(station) else _simulated(station)
    if station.method not in APPROXIMATE:
        raise _inapplicable(station, "is not available here")
    if need := APPROXIMATE[station.method].unmet(station):
        raise _inapplicable(station, f"assumes {need}")
    try:
        return _approximate(station, station.method)
    except TooLargeError as error:
        raise _inapplicable(station, f"would take too long, as {error}") from None


def evaluate_briefly(station: Station, times: int = 1) -> Evaluation:
    """For one of many evaluations: a simulation whose length is left open is short, or `times` as long as that."""
    if station.method == "replay":
        return evaluate(station)
    station.require("evaluate", "arrivals", "service", "servers")
    _demand_stable(station)
    answer = evaluate(replace(station, simulation=brief(station, times)))
    return (
        answer if answer.customers else replace(answer, station=replace(answer.station, simulation=station.simulation))
    )


def offered_load(station: Station) -> float:
    """The mean number of servers that all arrivals would keep busy; for unequal servers, of their mean speed."""
    assert station.mean_arrival_rate is not None
    if station.server_rates is not None:
        return station.mean_arrival_rate * len(station.server_rates) / math.fsum(station.server_rates)
    assert station.service is not None
    return station.mean_arrival_rate * station.service.mean


def fewest_stable(station: Station) -> int:
    """The fewest servers with which the queue does not grow for ever."""
    load = offered_load(station)
    if station.patience is not None or station.waiting_room is not None or not load:
        return 0
    # 200/h times 3 min is 10 servers' work, whichever way the product is rounded.
    return math.floor(load * (1 + 1e-14)) + 1


def as_if_exponential(station: Station) -> Figures:
    """The exact figures of the same station with exponential service of the same mean."""
    assert station.service is not None
    return _exact(replace(station, service=Exponential(like(station.service.mean, station))))[1]


def without_waiting(station: Station) -> Figures:
    """Erlang B. Of the service distribution only the mean matters, except to the work that is still owed."""
    assert station.service is not None
    figures = patient(
        replace(station, service=Exponential(like(station.service.mean, station)), patience=None, waiting_room=0)
    )
    owed = (figures.mean_present or 0.0) * station.service.second_moment / (2 * station.service.mean)
    work, blocked = (
        owed if math.isfinite(owed) else None,
        figures.loss_probability if station.waiting_room == 0 else 0.0,
    )
    return replace(figures, mean_workload=work, mean_workload_balking=work, blocking_probability=blocked)


def _demand_stable(station: Station) -> None:
    load = offered_load(station)
    if load and not 1e-150 < load < 1e12:
        raise InputError(f"the offered load (arrival rate times service time) is {load:g}; check the units of both")
    if (station.server_count or 0) < (needed := fewest_stable(station)):
        raise NotStableError(
            f"the station is not stable: it is offered the work of {load:.6g} servers, it has {station.server_count}, "
            f"and nobody leaves; use at least {needed} servers, or give a patience or a waiting_room"
        )


def _best(station: Station) -> Evaluation:
    try:
        description, figures = _exact(station)
        return _answer(station, figures, "exact", description)
    except TooLargeError as error:
        reason = str(error)
    if station.method == "exact":
        raise _inapplicable(
            station, f"would take too long, as {reason}" if reason else "has no formula for this station"
        )
    why = f"The exact method would take too long, as {reason}" if reason else "No accurate formula covers this station"
    if APPROXIMATE[MOST_ACCURATE].unmet(station) is None and (station.waiting_room is None or reason):
        with suppress(TooLargeError, ConvergenceError):
            warnings = (f"{why}; this is an approximation.",) if reason else ()
            return replace(_approximate(station, MOST_ACCURATE), warnings=warnings)
    answer = _simulated(station)
    return replace(answer, warnings=(f"{why}, so it was simulated.", *answer.warnings))


def _simulated(station: Station) -> Evaluation:
    with monitor.phase("start"):
        from queues.simulation.station.run import simulate
    run = simulate(station)
    answer = _answer(station, run.figures, "simulation", "independent replications")
    return replace(
        answer, customers=run.customers, precision_met=run.precision_met, steps=run.steps, warnings=run.warnings
    )


def _exact(station: Station) -> tuple[str, Figures]:
    """Raises `TooLargeError`, with no message if no formula applies at all."""
    if trivial := _trivial(station):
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


def _approximate(station: Station, method: str) -> Evaluation:
    formula = APPROXIMATE[method]
    return _answer(station, _trivial(station) or formula(station), method, formula.description)


def _trivial(station: Station) -> Figures | None:
    level = None if station.within is None else float(bool(station.server_count))
    if not station.server_count:
        return Figures(loss_probability=1.0, wait_probability=1.0, service_level=level)
    if not station.mean_arrival_rate:
        nothing = dict.fromkeys(("loss_probability", "wait_probability", "mean_wait_served", "mean_present"), 0.0)
        return Figures(**nothing, occupancy=0.0, service_level=level, utilisations=None)
    return None


def _answer(station: Station, figures: Figures, method: str, formula: str) -> Evaluation:
    values = {
        name: value if isinstance(value, tuple | Mapping | None) else float(value)
        for name, value in vars(figures).items()
    }
    if not all(math.isfinite(value) for value in values.values() if isinstance(value, float)):
        raise ConvergenceError(f"{formula} gave no finite answer for this station; check its units")
    bounds = None
    loses = station.patience is not None or station.waiting_room is not None
    if loses and all(ASSUMPTIONS[need](station) for need in ("Poisson arrivals", "equal servers")):
        low, high = loss_bounds(offered_load(station), station.servers or 0)
        bounds = float(low), float(high)
    known = {"station": station, "units": bool(has_units(station)), "loss_bounds": bounds}
    return Evaluation(**values, **known, method=method, formula=formula, exact=method == "exact")  # type: ignore[arg-type]


def _side_by_side(station: Station) -> Evaluation:
    best = _best(replace(station, method="auto"))
    answers, warnings = {best.method: best}, list(best.warnings)
    for method, formula in APPROXIMATE.items():
        if method not in answers and formula.unmet(station) is None:
            try:
                answers[method] = _approximate(station, method)
            except (TooLargeError, ConvergenceError) as error:
                warnings.append(f'The method "{method}" is left out: {error}.')
    return replace(best, alternatives=FrozenMapping(answers), warnings=tuple(warnings))


def _inapplicable(station: Station, problem: str) -> InputError:
    others = ["exact"] * any(formula.unmet(station) is None for formula in EXACT)
    others += [method for method, formula in APPROXIMATE.items() if formula.unmet(station) is None]
    usable = ", ".join(method for method in (*others, "simulation") if method != station.method)
    return InputError(f'method = "{station.method}" {problem}; the methods that apply are: {usable}')
