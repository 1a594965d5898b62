"""The virtual-wait methods against closed forms, limits and published simulations."""

import math
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mdp.errors import ConvergenceError
from queues.distributions import (
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Samples,
    Uniform,
)
from queues.stations.exponential.erlang import erlang_b
from queues.stations.exponential.impatient import impatient
from queues.stations.station import Station
from queues.stations.virtual_wait import single_server, single_server_ratio, virtual_wait_1, virtual_wait_2, volterra
from queues.stations.virtual_wait.polynomials import weighted_rule

BOTH = pytest.mark.parametrize("method", [virtual_wait_1, virtual_wait_2])
ATOMS = Discrete([0.3, math.sqrt(2), math.pi], [0.5, 0.4, 0.1])
SERVICES = [Deterministic(1), ATOMS, Gamma(1, 4), Lognormal(1, 2), Uniform(0.5, 1.5)]


def station(rate, servers, service, patience=None, within=None):
    return Station(arrival_rate=rate, servers=servers, service=service, patience=patience, within=within)


def close(value, relative=1e-6):
    return pytest.approx(value, rel=relative, abs=0)


@BOTH
@pytest.mark.parametrize(("rate", "servers", "limit"), [(2.7, 3, 2), (12, 10, 2), (900, 1000, 1), (0.5, 1, 1200)])
def test_theorem_3(method, rate, servers, limit):
    blocked, decay = erlang_b(rate, servers), servers - rate
    gamma, fall = servers * blocked / (1 - blocked), math.exp(-decay * limit)
    empty = 1 / (1 + gamma * (1 / decay - fall * rate / (decay * servers)))
    loss = empty * gamma * fall / servers
    figures = method(station(rate, servers, 1, Deterministic(limit)))
    assert figures.loss_probability == close(loss)
    assert figures.mean_wait_served == close(empty * gamma * (1 - (1 + decay * limit) * fall) / decay**2 / (1 - loss))
    assert figures.mean_present == close(figures.mean_present_balking + rate * loss * limit)


@pytest.mark.parametrize("patience", [Exponential(2), Deterministic(2), ATOMS, Gamma(1, 4), Lognormal(1, 2)])
@pytest.mark.parametrize(("rate", "servers"), [(1e-6, 1), (5, 5), (1e4, 2), (1300, 1000), (1e6, 10**6)])
def test_exponential_service_is_exact(rate, servers, patience):
    asked = station(rate, servers, 1, patience, within=0.4)
    figures, exact = virtual_wait_2(asked), impatient(asked)
    for name in ("loss_probability", "wait_probability", "mean_wait_served", "occupancy", "mean_present"):
        assert getattr(figures, name) == close(getattr(exact, name)), name
    assert figures.service_level == pytest.approx(exact.service_level, rel=1e-6, abs=1e-12)


@BOTH
@pytest.mark.parametrize("service", SERVICES)
def test_zero_patience_is_erlang_b(method, service):
    figures = method(station(9, 10, service, Deterministic(0)))
    assert figures.loss_probability == close(erlang_b(9 * service.mean, 10))


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("rate", [0.7, 3])
def test_one_server_with_exponential_patience_matches_the_transform_series(service, rate):
    # Transforming the equation gives f*(s) = K*(s) (1 + rate f*(s + 1)) when the mean patience is 1.
    points = np.arange(1.0, 200)
    joined = np.cumprod(rate * service.laplace_complement(points) / points).sum()
    total = 1 + rate * service.mean * (1 + joined)
    figures = single_server(station(rate, 1, service, 1))
    assert figures.loss_probability == close(1 - (1 + joined) / total)
    assert figures.mean_present - figures.occupancy == close(rate * figures.loss_probability)


@pytest.mark.parametrize("t", [0, 0.4, 1, 2.5, 7.3])
def test_m_d_1_follows_erlangs_formula(t):
    exact = 0.2 * sum((0.8 * (k - t)) ** k / math.factorial(k) * math.exp(0.8 * (t - k)) for k in range(int(t) + 1))
    figures = single_server(station(0.8, 1, Deterministic(1), within=t))
    assert figures.service_level == close(exact)
    assert (figures.mean_wait_served, figures.mean_workload, figures.mean_present) == close((2, 2, 2.4))


@BOTH
@pytest.mark.parametrize("service", SERVICES)
def test_long_patience_tends_to_the_limits(method, service):
    limit = asdict(method(station(3, 4, service, within=0.7)))
    figures = asdict(method(station(3, 4, service, Exponential(1e15), within=0.7)))
    for name, value in limit.items():
        assert figures[name] == (None if value is None else pytest.approx(value, rel=1e-6)), name


def test_infinite_variance_has_no_mean_wait_without_patience():
    figures = virtual_wait_2(station(0.5, 2, stats.pareto(1.5), within=1))
    assert figures.mean_wait_served is None
    assert 1 - figures.wait_probability < figures.service_level < 1


def test_reference_values():
    first = virtual_wait_1(asked := station(2.7, 3, Erlang(5, 1), Deterministic(2)))
    second = virtual_wait_2(asked)
    assert (first.loss_probability, first.mean_wait_served) == close((0.041243525068, 0.63627818003), 1e-5)
    assert (second.loss_probability, second.mean_wait_served) == close((0.043157701781, 0.65669757356), 1e-5)
    mixed = virtual_wait_2(station(11, 10, Hyperexponential([0.25, 0.5, 1, 1.25, 2], [0.2] * 5), Deterministic(2)))
    assert (mixed.loss_probability, mixed.mean_wait_served) == close((0.10607969561, 1.1353719608), 1e-5)
    large = virtual_wait_2(station(40, 40, Erlang(2, 1), Erlang(2, 0.5)))
    assert (large.loss_probability, large.mean_wait_served) == close((0.056164995419, 0.060612560058), 1e-5)
    ratio = single_server_ratio(station(40, 40, Erlang(2, 1), Deterministic(0.5)))
    assert ratio.loss_probability == close(0.026929461752, 1e-5)


def test_the_ratio_survives_underflow():
    figures = single_server_ratio(station(500, 1000, Erlang(2, 1), Deterministic(10)))
    assert (figures.loss_probability, figures.occupancy) == pytest.approx((0, 0.5))


@pytest.mark.parametrize(
    ("patience", "error", "thousandths"),
    [
        (Deterministic, 0.0058, [(71, 21, 13), (75, 28, 14), (77, 31, 16), (81, 38, 24), (81, 39, 27)]),
        (lambda mean: Erlang(2, mean), 0.0034, [(85, 50, 37), (88, 54, 41), (88, 58, 43), (89, 65, 49), (91, 63, 51)]),
        (Exponential, 0.0024, [(91, 64, 54), (94, 69, 57), (94, 71, 60), (96, 74, 65), (95, 75, 68)]),
    ],
)
def test_boxma_and_de_waals_tables_1_to_3(patience, error, thousandths):
    services = [Deterministic(1), Uniform(1 - 0.75**0.5, 1 + 0.75**0.5), Erlang(2, 1)]
    for scv in (1.5, 2):
        share = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
        services.append(Hyperexponential([0.5 / share, 0.5 / (1 - share)], [share, 1 - share]))
    for service, row in zip(services, thousandths, strict=True):
        losses = [virtual_wait_2(station(40, 40, service, patience(mean))).loss_probability for mean in (0.1, 0.5, 1)]
        # The stated errors are rounded to four places.
        assert losses == pytest.approx(np.array(row) / 1000, abs=error + 5e-5)


def test_an_unconverged_figure_is_refused(monkeypatch):
    monkeypatch.setattr(volterra, "_BUDGET", 100)
    with pytest.raises(ConvergenceError, match="six digits"):
        single_server(station(1, 1, ATOMS, 5))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from(SERVICES), st.sampled_from(SERVICES), st.floats(0.1, 5), st.integers(1, 300))
def test_loss_lies_between_the_insensitive_bounds(service, patience, load, servers):
    loss = virtual_wait_2(station(load * servers / service.mean, servers, service, patience)).loss_probability
    assert max(0, 1 - 1 / load) - 1e-7 <= loss <= erlang_b(load * servers, servers) * (1 + 1e-6)


@pytest.mark.parametrize("size", [150, 5000])
def test_samples_match_the_transform_series(size):
    service = Samples(np.random.default_rng(1).lognormal(0, 1, size))
    test_one_server_with_exponential_patience_matches_the_transform_series(service, 0.7)


def test_a_weighted_rule_spans_many_panels_with_few_nodes():
    cuts = np.append(0, np.geomspace(0.01, 60, 40))
    nodes, weights, _ = weighted_rule(lambda x: np.exp(-x), np.array([0.0, 1.5]), np.array([60.0, 2.5]), cuts)
    assert nodes.shape == (2, 16)
    expected = math.factorial(15) * np.diff(stats.gamma(16).cdf([1.5, 2.5]))[0]
    assert np.sum(weights * nodes**15, axis=1)[1] == close(expected, 1e-11)
    assert np.sum(weights * nodes**3, axis=1)[0] == close(6, 1e-9)
