"""M/PH/c and the equivalent waiting room, against chains, closed forms and published values."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from mdp.errors import InputError
from policies.control.solve import solve
from queues.distributions import Deterministic, Erlang, Gamma, Hyperexponential, Lognormal
from queues.stations.figures import TooLargeError
from queues.stations.phase_type import equivalent_waiting_room, phase_type, phase_type_is_quick
from queues.stations.phase_type.chain import station_model
from queues.stations.phase_type.equivalent import _two_moment_fit
from queues.stations.phase_type.exact import PhaseTypeQueue
from queues.stations.station import Station

E3 = Erlang(k=3, mean=1)
H2 = Hyperexponential(means=[0.5, 3], probabilities=[0.8, 0.2])
# Two phases with a known answer: either start leads to an exponential time with mean 1.
DISGUISED = np.array([0.3, 0.7]), np.array([[-3.0, 2.0], [0.0, -1.0]])


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def birth_death(load, servers, room):
    weights = [Fraction(1)]
    for n in range(1, servers + room + 1):
        weights.append(weights[-1] * Fraction(load) / min(n, servers))
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


def test_de_smit():
    service = Hyperexponential(
        means=[0.39444872453601065, 4.302775637731997], probabilities=[0.8450612528293322, 0.1549387471706678]
    )
    figures = phase_type(Station(arrival_rate=13.5, servers=15, service=service))
    assert figures.mean_wait_served == close(1.11608722, 1e-6)
    assert figures.wait_probability == close(0.62488344, 1e-6)


@pytest.mark.parametrize("service", [E3, H2])
@pytest.mark.parametrize(("rate", "room"), [(1.5, None), (2, 0), (2, 1), (3, 6), (7, 11)])
def test_agrees_with_the_chain(service, rate, room):
    station = Station(arrival_rate=rate, servers=3, service=service, waiting_room=room)
    figures = phase_type(station)
    for name, value in solve(station_model(station)).measures.items():
        assert getattr(figures, name) == close(value, 1e-5)


@pytest.mark.parametrize(
    ("load", "servers", "room", "within"),
    [(2**-40, 10, 12, 1), (5, 10, 900, 0.3), (10, 10, 1001, 40), (20, 10, 700, 5), (2**30, 4, 9, 1), (1, 90, 3, 0)],
)
def test_tiny_probabilities_keep_their_digits(load, servers, room, within):
    figures = PhaseTypeQueue(load, *DISGUISED, servers, room, within, 1.0, servers - load).figures()
    p = birth_death(load, servers, room)
    level = p[:servers].sum() + p[servers:-1] @ special.pdtrc(np.arange(room), servers * within)
    assert figures.loss_probability == close(p[-1])
    assert figures.service_level == close(level)
    assert figures.mean_wait_served == close(p[servers:] @ np.arange(room + 1) / (load * p[:-1].sum()))


@pytest.mark.parametrize("load", [1e-200, 1e-9, 0.5, 1 - 1e-7])
@pytest.mark.parametrize("service", [E3, H2])
def test_one_server_follows_pollaczek_khinchine(load, service):
    figures = phase_type(Station(arrival_rate=load, servers=1, service=service))
    assert figures.wait_probability == close(load)
    assert figures.mean_wait_served == close(load * service.second_moment / (2 * (1 - load)), 1e-6)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from([E3, H2]), st.integers(1, 5), st.floats(0.05, 0.7), st.floats(0, 5), st.integers(-9, 9))
def test_a_large_room_is_as_good_as_unlimited_at_any_time_scale(service, servers, busy, within, power):
    unit, rate = 10.0**power, busy * servers
    unlimited = phase_type(Station(arrival_rate=rate, servers=servers, service=service, within=within))
    scaled = {"arrival_rate": rate / unit, "service": service.scaled(unit), "within": within * unit}
    finite = phase_type(Station(servers=servers, waiting_room=250, **scaled))
    assert finite.service_level == close(unlimited.service_level)
    assert finite.mean_wait_served == close(unlimited.mean_wait_served * unit)


def test_too_many_phase_combinations_are_refused():
    station = Station(arrival_rate=8, servers=9, service=Erlang(k=10, mean=1))
    assert not phase_type_is_quick(station)
    assert phase_type_is_quick(Station(arrival_rate=8, servers=9, service=H2))
    with pytest.raises(TooLargeError, match="48,620 phase combinations"):
        phase_type(station)


@pytest.mark.parametrize("load", [1, 30, 40, 55])
def test_equivalent_room_interpolates(load):
    places = 40 * 0.33 * ((load / 40 - 1) / math.log(load / 40) if load != 40 else 1)
    whole, part = int(places), places % 1
    for service in (1, H2):
        keys = {"arrival_rate": load, "servers": 40, "service": service}
        low, high = (phase_type(Station(waiting_room=r, **keys)).loss_probability for r in (whole, whole + 1))
        figures = equivalent_waiting_room(Station(patience=0.33, **keys))
        assert figures.loss_probability == close((1 - part) * low + part * high)
        assert figures.occupancy == close(load * (1 - figures.loss_probability) / 40)


@pytest.mark.parametrize("scv", [0.07, 0.25, 0.6, 1, 9])
def test_the_fit_keeps_two_moments(scv):
    service = Lognormal(mean=2, scv=scv)
    form = _two_moment_fit(service)
    times = np.linalg.inv(-form.generator)
    assert (form.start @ times).sum() == close(2)
    assert 2 * (form.start @ times @ times).sum() == close(service.second_moment)


def test_equivalent_room_fits_other_service_or_refuses():
    keys = {"arrival_rate": 4, "servers": 4, "patience": 1}
    near, erlang = (equivalent_waiting_room(Station(service=Gamma(mean=1, scv=s), **keys)) for s in (0.5001, 0.5))
    assert near.loss_probability == close(erlang.loss_probability, 1e-3)
    with pytest.raises(TooLargeError):
        equivalent_waiting_room(Station(service=Deterministic(1), **keys))


def test_chain_with_patience_equal_to_service_is_poisson():
    measures = solve(station_model(Station(arrival_rate=4, servers=3, service=1, patience=1))).measures
    assert measures["mean_present"] == close(4, 1e-5)
    assert measures["wait_probability"] == close(special.pdtrc(2, 4), 1e-5)
    assert measures["loss_probability"] == close(1 - 3 * measures["occupancy"] / 4, 1e-5)


@pytest.mark.parametrize("gaps", [E3, H2])
@pytest.mark.parametrize(("assignment", "first", "second"), [("ordered", 0.5, 2), ("fastest", 2, 0.5)])
def test_chain_follows_palm_overflow(gaps, assignment, first, second):
    station = Station(interarrival=gaps, server_rates=[0.5, 2], assignment=assignment, waiting_room=0)
    a, b, both = np.exp(gaps.log_laplace(np.array([first, second, first + second])))
    assert solve(station_model(station)).measures["loss_probability"] == close(a * both / (1 - b + both), 1e-6)


def test_chain_with_random_entry_has_product_form():
    station = Station(arrival_rate=2, server_rates=[1, 4], assignment="random", waiting_room=1)
    weights = np.array([1, 1, 0.25, 0.5, 0.2])  # empty, first busy, second busy, both, one waiting
    measures = solve(station_model(station)).measures
    assert measures["loss_probability"] == close(0.2 / weights.sum(), 1e-6)
    assert measures["busy_0"] == close(1.7 / weights.sum(), 1e-6)


@pytest.mark.parametrize("key", ["service", "patience", "interarrival"])
def test_chain_refuses_other_times_by_name(key):
    with pytest.raises(InputError, match=key):
        station_model(Station(servers=2, **{"interarrival": 1, "service": 1, key: Deterministic(1)}))


def test_service_level_with_many_states_agrees_with_a_large_room():
    keys = {"arrival_rate": 10, "servers": 12, "service": E3, "within": 0.2}
    finite, unlimited = (phase_type(Station(waiting_room=room, **keys)) for room in (200, None))
    assert unlimited.service_level == close(finite.service_level)


def test_overload_so_heavy_that_lower_levels_underflow():
    station = Station(arrival_rate=1e101, servers=12, service=Erlang(k=2, mean=1), waiting_room=301, within=1e9)
    figures = phase_type(station)
    assert figures.mean_present == close(313)
    assert figures.service_level == close(12e-101)
