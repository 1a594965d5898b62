"""Answers for one station, by the best method that applies or the one that is asked for."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from mdp import monitor
from mdp.errors import ConvergenceError, InputError
from queues.frozen import FrozenMapping
from queues.simulation.station.lengths import brief
from queues.stations.evaluation import Evaluation
from queues.stations.exponential.erlang import loss_bounds
from queues.stations.figures import Figures, TooLargeError
from queues.stations.load import MAX_SERVERS, demand_stable, loses_customers, offered_load
from queues.stations.methods import APPROXIMATE, ASSUMPTIONS, EXACT, exact_figures, trivial_figures
from queues.stations.station import Station
from queues.units import has_units

MOST_ACCURATE = "virtual-wait-2"
"""By the table in docs/methods/approximations.md. The others err too much for `auto`, which would rather simulate."""
HEAVY_TAIL = 4.0
"""The scv of service at which that table has its worst errors, and beyond which it has no stations."""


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
    demand_stable(station)
    if station.method == "all":
        return _side_by_side(station)
    if station.method in ("auto", "exact"):
        return _best(station)
    if station.method == "simulation":
        return _best(station) if trivial_figures(station) else _simulated(station)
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
    demand_stable(station)
    answer = evaluate(replace(station, simulation=brief(station, times)))
    return (
        answer if answer.customers else replace(answer, station=replace(answer.station, simulation=station.simulation))
    )


def _best(station: Station) -> Evaluation:
    try:
        description, figures = exact_figures(station)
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
            warnings = [f"{why}; this is an approximation."] if reason else []
            if station.service is not None and station.service.scv >= HEAVY_TAIL:
                warnings.append('Service this variable is approximated poorly; confirm with method = "simulation".')
            return replace(_approximate(station, MOST_ACCURATE), warnings=tuple(warnings))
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


def _approximate(station: Station, method: str) -> Evaluation:
    formula = APPROXIMATE[method]
    return _answer(station, trivial_figures(station) or formula(station), method, formula.description)


def _answer(station: Station, figures: Figures, method: str, formula: str) -> Evaluation:
    values = {
        name: value if isinstance(value, tuple | Mapping | None) else float(value)
        for name, value in vars(figures).items()
    }
    if not all(math.isfinite(value) for value in values.values() if isinstance(value, float)):
        raise ConvergenceError(f"{formula} gave no finite answer for this station; check its units")
    bounds = None
    if loses_customers(station) and all(ASSUMPTIONS[need](station) for need in ("Poisson arrivals", "equal servers")):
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
