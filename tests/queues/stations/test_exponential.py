"""Exponential-service formulas against high-precision sums and integrals, and against each other."""

import math
from dataclasses import asdict

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from mdp.errors import InputError
from queues.distributions import Deterministic, Discrete, Erlang, Gamma, Lognormal, Samples, Uniform
from queues.stations.exponential.approximations import fixed_patience, patience_mixture
from queues.stations.exponential.erlang import erlang_a, erlang_b, erlang_c, erlang_figures, log_erlang_b, loss_bounds
from queues.stations.exponential.impatient import impatient
from queues.stations.exponential.room import impatient_with_room, patient
from queues.stations.station import Station

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quick = settings(max_examples=120, derandomize=True, deadline=None)
counts = st.sampled_from([1, 2, 7, 40, 1000, 10**6])
ratios = st.sampled_from([1e-9, 0.1, 0.7, 0.97, 0.996, 1 - 1e-9, 1, 1.001, 1.3, 5, 1e4])
times = st.integers(-12, 12).map(lambda k: 10 ** (k / 2))


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=1e-300)


def station(load, servers, patience=None, **more):
    return Station(**{"arrival_rate": load, "servers": servers, "service": 1, "patience": patience} | more)


def birth_and_death(load, servers, patience, room):
    """Loss, wait probability and mean queue, summed outwards from the state with all servers just busy."""
    with mp.workdps(40):
        free, term = mp.mpf(0), mp.mpf(1)
        for k in range(servers, 0, -1):
            free += (term := term * k / load)
            if term < free * 1e-25:
                break
        busy, queue, term = mp.mpf(1), mp.mpf(0), mp.mpf(1)
        for k in range(1, room + 1):
            busy += (term := term * load / (servers + mp.mpf(k) / patience))
            queue += k * term
            if room > 10**6 and term < queue * 1e-25:
                term = 0
                break
        return [float(x / (free + busy)) for x in (queue / patience / load + term, busy, queue)]


@pytest.mark.parametrize("servers", [1, 3, 19, 144, 5000, 10**6])
@pytest.mark.parametrize("deviations", [-36, -4.6, -3.9, 0, 3.9, 4.1, 12])
def test_erlang_b_c_and_a_match_high_precision(servers, deviations):
    load = servers * math.exp(deviations / math.sqrt(servers))
    assert erlang_b(load, servers) == close(b := birth_and_death(load, servers, math.inf, 0)[0], 1e-9)
    assert erlang_c(load, servers) == close(servers * b / (servers - load + load * b) if load < servers else 1)
    patience = min(1, 2000 / load) if deviations > 0 else 0.9
    assert erlang_a(load, servers, patience) == close(birth_and_death(load, servers, patience, 10**9)[0], 1e-8)


def test_edges_and_broadcasting():
    assert erlang_b([[0], [2]], [0, 1]) == close(np.array([[1, 0], [1, 2 / 3]]))
    assert erlang_a([0, 2, 2], [1, 0, 1], 0) == close([0, 1, 2 / 3])
    assert log_erlang_b(1, 1000) == close(-1 - math.lgamma(1001))
    found = erlang_figures([0, 3, 1], 1, [0, 3, 2], None, 0)
    assert found["service_level"] == close([1, 0, 2 / 3])
    assert found["mean_wait_served"] == close([0, math.inf, 1 / 3])
    assert erlang_figures(1, 1, 1, 0, 0)["service_level"] == close(0.5)
    assert list(erlang_figures(1, 1, 0, 1, only=("occupancy",))) == ["occupancy"]


@pytest.mark.parametrize(("load", "servers"), [(-1, 1), (math.nan, 1), (1, 1.5), ("3/h", 1), ([1, 2], [1, 2, 3])])
def test_bad_input_is_refused(load, servers):
    with pytest.raises(InputError, match=r"load|servers"):
        erlang_b(load, servers)


@quick
@given(counts, ratios, times, times, st.sampled_from([1e-9, 1, 3e7]))
def test_integral_matches_erlang_a_at_any_time_scale(m, ratio, patience, within, unit):
    found = impatient(station(m * ratio / unit, m, patience * unit, service=unit, within=within * unit))
    for name, value in erlang_figures(m * ratio / unit, unit, m, patience * unit, within * unit).items():
        assert getattr(found, name) == close(float(value), 3e-7), name


@quick
@given(counts, ratios, times | st.just(0), times)
def test_integral_matches_fixed_patience(m, ratio, patience, within):
    case = station(m * ratio, m, Deterministic(patience), within=within)
    found, expected = ({k: v for k, v in asdict(f(case)).items() if v is not None} for f in (impatient, fixed_patience))
    assert found == close(expected)


SHAPES = [Gamma(1, 30), Gamma(1, 1e-6), Lognormal(1, 50), Uniform(0.5, 1), Discrete([0, 1, 9], [0.2, 0.5, 0.3])]
SHAPES += [Samples(np.random.default_rng(1).exponential(size=300)), stats.lomax(1.5)]


@quick
@given(counts, ratios, st.sampled_from(SHAPES))
def test_bounds_and_flow_balance_hold(m, ratio, patience):
    case = station(m * ratio, m, patience, within=0.3)
    low, high = loss_bounds(m * ratio, m)
    found = impatient(case)
    for loss in (found.loss_probability, patience_mixture(case).loss_probability):
        assert low * (1 - 1e-8) <= loss <= high * (1 + 1e-8)
    if found.wait_probability < 0.99:
        idle = (1 - found.wait_probability) * (m - m * ratio * (1 - erlang_b(m * ratio, m - 1)))
        assert m * (1 - found.occupancy) == pytest.approx(idle, rel=1e-6)


@pytest.mark.parametrize(("load", "m"), [(0.5, 1), (40, 40), (45, 40), (700, 1000)])
@pytest.mark.parametrize("room", [0, 1, 2, 30, 900])
def test_finite_room_matches_the_chain(load, m, room):
    for patience, method in ((None, patient), (0.7, impatient_with_room)):
        found = method(station(load, m, patience, waiting_room=room))
        queue = found.mean_present - m * found.occupancy
        loss, waits, expected = birth_and_death(load, m, patience or math.inf, room)
        assert (found.loss_probability, found.wait_probability) == close((loss, waits))
        assert queue == pytest.approx(expected, rel=1e-7, abs=1e-10)


@quick
@given(counts, ratios, st.sampled_from([1, 2, 50, 10**4, 10**9]))
def test_endless_patience_is_the_patient_queue(m, ratio, room):
    found = impatient_with_room(station(m * ratio, m, Deterministic(1e13), waiting_room=room, within=1e12))
    expected = patient(station(m * ratio, m, waiting_room=room, within=1e12))
    for name in ("loss_probability", "wait_probability", "mean_wait_served", "mean_present"):
        assert getattr(found, name) == close(getattr(expected, name), 3e-7)
    assert expected.service_level == close(expected.occupancy / ratio)


def test_service_level_with_a_room_is_a_mixture_of_erlang_waits():
    weights = np.cumprod([1] + [5 / min(k, 4) for k in range(1, 11)])
    level = (weights[:4].sum() + weights[4:10] @ stats.gamma.cdf(4 * 0.6, np.arange(1, 7))) / weights.sum()
    assert patient(station(5, 4, waiting_room=6, within=0.6)).service_level == close(level)


def test_one_place_with_fixed_patience():
    # The place is held for min(service, patience) at a time.
    held = 2 * -math.expm1(-0.5)
    found = impatient_with_room(station(2, 1, Deterministic(0.5), waiting_room=1))
    assert found.blocking_probability == close(held / (0.5 + 1 + held))


@pytest.mark.parametrize("patience", SHAPES)
def test_a_huge_room_is_unlimited(patience):
    found = impatient_with_room(station(44, 40, patience, waiting_room=10**9, within=0.2))
    expected = impatient(station(44, 40, patience, within=0.2))
    assert (found.service_level, found.mean_present) == close((expected.service_level, expected.mean_present))


@quick
@given(counts, st.sampled_from([0.5, 0.99, 1.01, 3]), st.integers(1, 200))
def test_a_fixed_patience_has_an_equivalent_room(m, ratio, room):
    patience = Deterministic(room * math.log(ratio) / (m * (ratio - 1)))
    loss = patient(station(m * ratio, m, waiting_room=room)).loss_probability
    assert impatient(station(m * ratio, m, patience)).loss_probability == close(loss)


@pytest.mark.parametrize("load", [20, 40, 50])
def test_mixture_over_a_continuous_patience(load):
    def weighted(x):
        return fixed_patience(station(load, 40, Deterministic(x))).loss_probability * 4 * x * math.exp(-2 * x)

    expected = integrate.quad(weighted, 0, 20, points=[0.1, 1], epsabs=0, epsrel=1e-9)[0]
    assert patience_mixture(station(load, 40, Erlang(2, 1))).loss_probability == close(expected)
