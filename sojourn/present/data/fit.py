"""The answer to `fit`."""

from typing import Any

from queues.distributions import Distribution
from queues.fitting.arrivals import FAR, Arrivals
from queues.fitting.durations import Durations
from queues.fitting.fit import Fit
from queues.fitting.log import Log
from sojourn.present.page import Grid, Page, duration, number, percent, rate


def fields(result: Fit) -> dict[str, Any]:
    log = result.log
    return {
        "task": "fit",
        "rows": result.rows,
        "skipped": dict(result.skipped),
        **_parts(result),
        "groups": {name: {**_parts(group), "warnings": list(group.warnings)} for name, group in result.groups.items()},
        "columns": dict(log.columns),
        "notes": list(log.notes),
    }


def _parts(result: Fit) -> dict[str, Any]:
    return {
        "served": result.served,
        "abandoned": result.abandoned,
        "arrivals": result.arrivals and _arrival_fields(result.arrivals),
        "service": result.service and _duration_fields(result.service),
        "patience": result.patience and _duration_fields(result.patience),
    }


def _arrival_fields(arrivals: Arrivals) -> dict[str, Any]:
    return {
        **vars(arrivals),
        "by_hour": [{"hour": cell.hour, "arrivals": cell.arrivals, "rate": cell.rate} for cell in arrivals.by_hour],
        "by_weekday": dict(arrivals.by_weekday),
        "by_weekday_and_hour": [cell._asdict() for cell in arrivals.by_weekday_and_hour],
    }


def _duration_fields(part: Durations) -> dict[str, Any]:
    return {
        **{key: getattr(part, key) for key in ("count", "mean", "scv", "median", "distance", "fits")},
        "distribution": part.distribution.to_mapping(),
        "candidates": [
            {"distribution": each.distribution.to_mapping(), "bic": each.bic, "distance": each.distance}
            for each in part.candidates.values()
        ],
    }


def page(result: Fit) -> Page:
    arrivals, service, patience = result.arrivals, result.service, result.patience
    said = [f"arrive at {rate(arrivals.rate, True)}"] if arrivals else []
    said += [f"are served for {duration(service.mean, True)} on average"] if service else []
    if patience and patience.median is not None:
        said.append(f"have a median patience of {duration(patience.median, True)}")
    elif patience:
        said.append(f"abandon once in every {duration(patience.mean, True)} of waiting")
    headline = " and ".join(filter(None, [", ".join(said[:-1]), *said[-1:]])) or "all arrive at one instant"
    counts = [("served", result.served), ("abandoned", result.abandoned)]
    counts += [(f"skipped: {reason}", count) for reason, count in result.skipped.items()]
    body: list[str | Grid] = [Grid([["rows", f"{result.rows:,}"], *([name, f"{n:,}"] for name, n in counts)])]
    if service:
        body.append(_candidates(service, f"Service: mean {number(service.mean)} s, scv {number(service.scv, 3)}"))
    if patience:
        body.append(_candidates(patience, f"Patience: {number(patience.mean)} s of waiting for each who left"))
    if arrivals:
        body += [_week(arrivals), _verdict(arrivals)]
    if result.groups:
        body.append(_groups(result))
    return Page(f"Customers {headline}.", body, _method(result))


def described(law: Distribution) -> str:
    spread = "" if law.dist in ("exponential", "deterministic") else f", scv {number(law.scv, 3)}"
    return f"{law.dist} (mean {duration(law.mean, True)}{spread})"


def _candidates(part: Durations, caption: str) -> Grid:
    rows = [
        [described(each.distribution), f"{each.bic:,.0f}", percent(each.distance), "" if place else "<- best"]
        for place, each in enumerate(part.candidates.values())
    ]
    return Grid([["distribution", "BIC above best", "largest gap", ""], *rows], caption)


def _week(arrivals: Arrivals) -> Grid:
    days = [day for day, _ in arrivals.by_weekday] if len(arrivals.by_weekday) > 1 else []
    rates = {(cell.weekday, cell.hour): 3600 * cell.rate for cell in arrivals.by_weekday_and_hour + arrivals.by_hour}
    rows = [
        [f"{hour:02}:00", *(f"{rates[day, hour]:,.1f}" if (day, hour) in rates else "-" for day in [*days, None])]
        for _, hour, _, _ in arrivals.by_hour
    ]
    return Grid([["from", *(day[:3] for day in days), "all"], *rows], "Arrivals an hour")


def _verdict(arrivals: Arrivals) -> str:
    if arrivals.dispersion is None:
        return "The log has too few arrivals, or too coarse a clock, to tell whether they are Poisson."
    chance = ", which over so few windows may be chance" * (not 1 / FAR < arrivals.dispersion < FAR)
    verdict, remark = ("close to", chance) if arrivals.poisson else ("far from", "")
    return (
        f"The arrivals are {verdict} Poisson: about their local trend, counts in {arrivals.window:g} s have "
        f"{number(arrivals.dispersion, 3)} times its variance{remark}."
    )


def _groups(result: Fit) -> Grid:
    rows = [
        [
            name,
            f"{group.rows:,}",
            rate(group.arrivals.rate if group.arrivals else None, True),
            percent(group.abandoned / group.rows),
            described(group.service.distribution) if group.service else "-",
            duration(group.patience.median if group.patience else None, True),
        ]
        for name, group in result.groups.items()
    ]
    heading = [str(result.log.columns.get("group_by")), "rows", "arrivals", "abandoned", "service", "median patience"]
    return Grid([heading, *rows], "Each group")


def columns_taken(log: Log) -> str:
    taken = [f"{key} = {' + '.join(name) if isinstance(name, tuple) else name}" for key, name in log.columns.items()]
    return f"Columns: {', '.join(taken)}."


def _method(result: Fit) -> list[str]:
    method = [columns_taken(result.log), *result.log.notes]
    if result.service or result.patience:
        method.append(
            "The best distribution has the least BIC (likelihood, with a penalty for each parameter); the gap is "
            "between its distribution function and the observed one."
        )
    if result.patience:
        method.append("Patience is by Kaplan-Meier, as a served customer shows only a lower limit.")
    return method
