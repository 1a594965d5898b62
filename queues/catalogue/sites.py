"""Servers shared by sites whose demand shifts."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mdp.chain import Chain
from mdp.errors import InputError, suggest
from mdp.linear.generator import Generator
from queues.catalogue.parts.keys import read_switching
from queues.language.model import Choice, Event, Model
from queues.stations import Station
from queues.stations.loss import loss_where_defined
from queues.units import parse_count, parse_list, parse_number

_STATION_KEYS = ("service", "patience", "waiting_room", "method")
_KEYS = ("arrival_rates", "switching", "lost_customer", *_STATION_KEYS)


def shared_servers(
    *,
    servers: int,
    sites: Mapping[str, Mapping[str, Any]],
    switching: Sequence[Sequence[float]] | None = None,
    moving_cost: float | Mapping[str, Mapping[str, float]] = 0,
    review_rate: float = 1,
) -> Model:
    """At each review one server may move. In between, each site loses customers as its loss formula says.

    A site has a station's `service`, `patience`, `waiting_room` and `method`, a `lost_customer` cost, and
    `arrival_rates`, one for each demand regime. Regimes change at the rates in the site's own `switching` matrix, or
    else in the common one. `moving_cost` is one number, or `moving_cost[source][target]` for each allowed move.
    The baseline `best_fixed` is the best allocation that never changes, and the model starts from it.
    """
    total = parse_count(servers, "servers")
    if not isinstance(sites, Mapping) or len(sites) < 2:
        raise InputError("sites must map two or more names to their keys")
    at = {name: f"at_{name}" if f"at_{name}".isidentifier() else f"at{k}" for k, name in enumerate(sites)}
    state: dict[str, int | str] = dict.fromkeys(at.values(), total)
    events: dict[str, Event] = {}
    parameters: dict[str, float | str] = {"demand": 1.0, "review_rate": parse_number(review_rate, "review_rate")}
    stations, costs, curves = {}, [], []
    for name, site in sites.items():
        key, short = f"sites.{name}", at[name][2:]
        for word in site if isinstance(site, Mapping) else [site]:
            if word not in _KEYS:
                raise InputError(f'unknown key "{word}" in {key}; {suggest(word, _KEYS)}')
        rates = [
            parse_number(x, f"{key}.arrival_rates")
            for x in parse_list(site.get("arrival_rates"), f"{key}.arrival_rates")
        ]
        matrix = read_switching(site.get("switching", switching) if len(rates) > 1 else [[0]], len(rates), key)
        regime = f"regime{short}" if "switching" in site or len(rates) == 1 else "regime"
        if len(rates) > 1:
            state[regime] = len(rates) - 1
        for source, target in np.argwhere(matrix).tolist():
            change = Event(matrix[source, target], move={regime: target - source}, when=f"{regime} == {source}")
            events[f"{regime}_{source}_to_{target}"] = change
        by_regime = " + ".join(f"{rate!r} * ({regime} == {k})" for k, rate in enumerate(rates))
        parameters[f"rate{short}"] = f"demand * ({by_regime if len(rates) > 1 else rates[0]})"
        stations[f"site{short}"] = station = Station(**{word: site[word] for word in _STATION_KEYS if word in site})
        price = parse_number(site.get("lost_customer", 1), f"{key}.lost_customer")
        costs.append(f"{price!r} * rate{short} * loss(site{short}, {at[name]}, rate{short})")
        time = Chain(Generator.from_sparse(sparse.csr_array(matrix))).occupancy()
        losses = loss_where_defined(station, np.arange(total + 1)[:, None], rates)
        curves.append(price * losses @ (time * rates))

    choices = {"stay": Choice()}
    for (giver, taker), cost in _moves(moving_cost, list(sites)).items():
        choices[f"{giver}_to_{taker}"] = Choice({at[giver]: -1, at[taker]: 1}, cost=cost)
    return Model(
        state=state,
        start=dict(zip(at.values(), _best_fixed(curves), strict=True)),
        parameters=parameters,
        stations=stations,
        cost_rate=" + ".join(costs),
        events={**events, "review": Event("review_rate", choices=choices)},
        measures={variable: variable for variable in at.values()},
        policies={"best_fixed": {"review": ["stay"]}},
    )


def _moves(given: Any, names: list[str]) -> dict[tuple[str, str], float]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(itertools.permutations(names, 2), parse_number(given, "moving_cost"))
    moves: dict[tuple[str, str], float] = {}
    for source, row in given.items():
        for target in (source, *row) if isinstance(row, Mapping) else [row]:
            if target not in names:
                raise InputError(f'moving_cost names "{target}", which is not a site; {suggest(target, names)}')
        moves |= {(source, k): parse_number(v, f"moving_cost.{source}.{k}") for k, v in row.items() if k != source}
    return moves


def _best_fixed(curves: list[np.ndarray]) -> list[int]:
    """The split of all servers with the least total of the sites' mean costs, by dynamic programming."""
    total, best, picks = len(curves[0]) - 1, curves[0], []
    for curve in curves[1:]:
        sums = [best[count::-1] + curve[: count + 1] for count in range(total + 1)]
        picks.append([int(each.argmin()) for each in sums])
        best = np.array([each.min() for each in sums])
    split: list[int] = []
    for pick in reversed(picks):
        split.insert(0, pick[total - sum(split)])
    return [total - sum(split), *split]
