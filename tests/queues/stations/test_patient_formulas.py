"""The composite approximation, M/D/c and M/G/1 with a finite room, each against an independent route."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queues.distributions import Deterministic, Discrete, Erlang, Lognormal, Uniform
from queues.stations.figures import TooLargeError
from queues.stations.patient.composite import composite, composite_distribution, composite_heavy_load
from queues.stations.patient.deterministic import deterministic
from queues.stations.patient.pooled import PooledServer
from queues.stations.patient.single import single_server_with_room
from queues.stations.station import Station

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FIXED = Deterministic(1)


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=0)


def station(rate, servers, service=FIXED, **keys):
    return Station(arrival_rate=rate, servers=servers, service=service, **keys)


def stationary(moves):
    system = moves.T - np.eye(len(moves))
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(moves))[-1])


@pytest.mark.parametrize(("load", "servers"), [(1e-6, 1), (0.5, 1), (9, 10), (9.999, 10), (999_000, 10**6)])
def test_composite_is_erlang_c_for_exponential_service(load, servers):
    full = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    waits, slack = full / (1 - load / servers * (1 - full)), servers - load
    for method in (composite, composite_heavy_load):
        figures = method(station(load, servers, 1, within=0.7 / slack))
        assert figures.wait_probability == close(waits)
        assert figures.mean_wait_served == close(waits / slack)
        assert figures.service_level == pytest.approx(1 - waits * math.exp(-0.7), abs=1e-6)
    mass = composite_distribution(station(load, servers, 1))
    assert mass.sum() == close(1)
    assert mass[servers] == close(waits * slack / servers)


def test_composite_reference_values():
    figures = composite(station(0.8, 1))
    assert (round(figures.wait_probability, 3), round(figures.mean_wait_served, 2)) == (0.723, 1.81)
    figures = composite_heavy_load(station(9, 10, Erlang(2, 1), within=0.5))
    assert figures.wait_probability == close(0.65973053833, 1e-6)
    assert figures.mean_wait_served == close(0.61317444627, 1e-6)
    assert figures.service_level == close(0.61475931071, 1e-6)


@pytest.mark.parametrize("within", [0, 0.3, 1, 1.001, 2, 7.5])
@pytest.mark.parametrize("service", [FIXED, Discrete([1, 3], [0.75, 0.25])])
def test_composite_tail_with_atoms_is_a_sum_of_convolutions(service, within):
    case = station(0.8 / service.mean, 1, service, within=within)
    mass, (values, chances) = composite_distribution(case), service.atoms()
    step = np.bincount(values.astype(int), chances)
    level, work = mass[0], np.ones(1)
    for chance in mass[1:12]:
        level += chance * work @ service.limited_mean(np.maximum(within - np.arange(len(work)), 0)) / service.mean
        work = np.convolve(work, step)
    assert composite(case).service_level == pytest.approx(level, abs=1e-6)


def test_composite_mean_wait_is_finite_only_with_enough_servers():
    service = stats.lomax(1.4, scale=0.4)
    assert composite(station(1, 2, service)).mean_wait_served is None
    figures = composite(station(2, 4, service))
    assert figures.mean_wait_served / figures.wait_probability == close(0.4 / 0.6 / 0.5, 1e-6)


@pytest.mark.parametrize("load", [1e-200, 1e-6, 0.29, 0.31, 0.9, 0.9999, 1 - 1e-10])
@pytest.mark.parametrize("within", [0, 0.4, 3, 12.3])
def test_one_deterministic_server_in_closed_form(load, within):
    figures = deterministic(station(load, 1, within=within))
    with mp.workdps(60):
        spans = [mp.mpf(load) * (k - mp.mpf(within)) for k in range(int(within) + 1)]
        level = (1 - load) * float(sum(x**k * mp.exp(-x) / mp.factorial(k) for k, x in enumerate(spans)))
    assert figures.wait_probability == close(load)
    assert figures.mean_wait_served == close(load / (2 * (1 - load)))
    assert figures.service_level == close(level)


@pytest.mark.parametrize(("load", "servers"), [(1.8, 2), (3, 7), (36, 40), (30, 40)])
def test_deterministic_against_the_embedded_chain(load, servers):
    n = np.arange(400)
    queue = np.maximum(n - servers, 0)
    mass = stationary(stats.poisson.pmf(n - queue[:, None], load))
    figures = deterministic(station(load, servers, within=0.25))
    assert figures.wait_probability == close(mass[servers:].sum())
    assert figures.mean_present == close(mass @ n)
    assert figures.service_level == close(mass @ stats.poisson.cdf(servers - 1 - queue, 0.75 * load))


@pytest.mark.parametrize(("load", "servers"), [(10, 200), (970_000, 10**6), (999_001, 10**6)])
def test_deterministic_against_crommelins_series(load, servers):
    exponent = queue = 0.0
    for k in range(1, 50):
        j = np.arange(15 * math.isqrt(k * servers))
        with mp.workdps(30):
            first = float(k * servers * mp.log(k * load) - k * load - mp.loggamma(k * servers + 1))
        mass = np.exp(first + np.append(0, np.cumsum(np.log(k * load / (k * servers + j[1:])))))
        exponent, queue = exponent + mass.sum() / k, queue + mass @ j / k
    figures = deterministic(station(load, servers))
    assert figures.wait_probability == close(-math.expm1(-exponent))
    assert figures.mean_wait_served == close(queue / load)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 3000), st.floats(0.01, 0.9999), st.floats(-9, 9))
def test_deterministic_is_consistent_at_any_time_scale(servers, occupancy, power):
    time = 10.0**power
    figures = deterministic(station(occupancy * servers / time, servers, Deterministic(time), within=0))
    assert figures.service_level == close(1 - figures.wait_probability)
    assert figures.mean_wait_served / time <= 1.000001 / (2 * servers * (1 - occupancy))


@pytest.mark.parametrize("load", [1e-5, 0.5, 1, 1.5, 1e6])
@pytest.mark.parametrize("room", [0, 1, 2, 50, 900])
def test_single_server_with_exponential_service(load, room):
    weights = [mp.mpf(load) ** n for n in range(room + 2)]
    figures = single_server_with_room(station(load, 1, 1, waiting_room=room, within=0))
    assert figures.loss_probability == close(float(weights[-1] / sum(weights)))
    assert figures.service_level == close(float(1 / sum(weights)))
    assert figures.mean_wait_served == close(float(mp.fdot(enumerate(weights[:-1])) / sum(weights[:-1])))


@pytest.mark.parametrize("service", [FIXED, Uniform(0.5, 1.5), Lognormal(1, 4)])
@pytest.mark.parametrize("load", [0.7, 3])
def test_single_server_against_the_embedded_chain(service, load):
    sigma, n = math.sqrt(math.log(5)), np.arange(6)
    if service is FIXED:
        counts = stats.poisson.pmf(n, load)
    else:
        law = stats.uniform(0.5, 1) if isinstance(service, Uniform) else stats.lognorm(sigma, scale=5**-0.5)
        counts = [law.expect(lambda t, k=k: math.exp(-load * t) * (load * t) ** k / math.factorial(k)) for k in n]
    moves = np.array([np.append(np.zeros(max(i - 1, 0)), counts)[:6] for i in n])
    moves[:, -1] += 1 - moves.sum(axis=1)
    figures = single_server_with_room(station(load, 1, service, waiting_room=5))
    assert figures.loss_probability == close(1 - 1 / (stationary(moves)[0] + load), 1e-6)


def test_what_is_too_large_is_refused():
    with pytest.raises(TooLargeError):
        single_server_with_room(station(1, 1, waiting_room=10**7))
    with pytest.raises(TooLargeError):
        deterministic(station(1, 10**9))


@pytest.mark.parametrize("within", [0.3, 1, 4.6, 500])
def test_single_server_level_with_deterministic_service(within):
    roomy = single_server_with_room(station(0.8, 1, waiting_room=200, within=within))
    assert roomy.service_level == close(deterministic(station(0.8, 1, within=within)).service_level)
    # With one place, a service admits its first arrival, who waits for the rest of it.
    tight = single_server_with_room(station(3, 1, waiting_room=1, within=within))
    assert tight.service_level == close(math.exp(-3 * max(1 - within, 0)) / (math.exp(-3) + 3))


def test_composite_tail_with_a_long_tailed_service_time():
    service, within, cells = Lognormal(1, 30), 40, 8000
    case = station(0.6, 1, service, within=within)

    queue = PooledServer(service, 1, 0.6).queue(1e-3)
    edges = np.linspace(0, within, cells + 1)
    residual = np.diff(service.limited_mean(edges))
    step = -np.diff(residual * cells / within, prepend=1)
    level = 0.0
    for chance in queue[:300]:
        level += chance * residual.sum()
        residual = np.fft.irfft(np.fft.rfft(residual, 2 * cells) * np.fft.rfft(step, 2 * cells))[:cells]
    figures = composite(case)
    assert figures.service_level == pytest.approx(1 - figures.wait_probability * (1 - level), abs=1e-6)
