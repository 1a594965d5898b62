import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from mdp.errors import InputError
from policies.overload import admit
from policies.overload.general import solver_threshold
from policies.overload.success import exact_success
from policies.overload.sweep import Sweep
from queues.distributions import Deterministic, Erlang, Lognormal, Samples, Uniform, as_distribution
from queues.stations import Station


def station(arrival_rate, servers=1, **keys):
    return Station(arrival_rate=arrival_rate, service=1, servers=servers, **keys)


def precise_goodputs(arrival_rate, servers, deadline, top, digits):
    """Goodput for thresholds 0 to `top`, by the forward recursion, which only high precision makes safe."""
    with mp.workdps(digits):
        mean = mp.mpf(deadline.mean)
        if isinstance(deadline, Deterministic):
            mass, chance = mp.exp(-servers * mean), 1 - mp.exp(-mean)
        else:
            odds = servers * mean / deadline.k
            mass, chance = (1 + odds) ** -deadline.k, 1 - (1 + mean / deadline.k) ** -deadline.k
        tail, weight, total, useful, curve = mp.mpf(1), mp.mpf(1), 1, 0, [0]
        for n in range(top):
            if (j := n - servers + 1) >= 0 and (j > 0 or servers == 1):
                j += servers == 1
                tail -= mass
                mass *= (servers * mean if deadline.scv == 0 else (deadline.k + j - 1) * odds / (1 + odds)) / j
                chance = tail if servers == 1 else (servers * chance - tail) / (servers - 1)
            useful += arrival_rate * weight * chance
            weight *= mp.mpf(arrival_rate) / min(n + 1, servers)
            total += weight
            curve.append(useful / total)
        return curve


@pytest.mark.parametrize(
    ("arrival_rate", "servers", "deadline", "digits"),
    [
        (0.8, 1, Erlang(3, 20), 50),
        (0.01, 1, Erlang(3, 200), 1500),
        (0.9, 1, Deterministic(20000), 1100),
        (2, 1, Deterministic(8000), 1500),
        (1e6, 1, Deterministic(300), 400),
        (1, 1, Deterministic(5000), 50),
        (12, 10, Deterministic(8), 60),
        (30, 3, Deterministic(900), 1500),
        (3000, 2000, Deterministic(60), 200),
        (1900, 2000, Erlang(2, 5), 200),
        (1, 50, Erlang(4, 0.001), 400),
    ],
)
def test_threshold_is_the_exact_maximiser(arrival_rate, servers, deadline, digits):
    result = admit(station(arrival_rate, servers), deadline)
    curve = precise_goodputs(arrival_rate, servers, deadline, result.threshold + 20, digits)
    assert result.threshold == curve.index(max(curve))
    np.testing.assert_allclose(result.goodput_curve[: len(curve)], np.array(curve, float), rtol=1e-9)
    assert result.exact and result.method == "threshold-sweep"


@pytest.mark.parametrize(("mean", "published", "exact"), [(20, 8, 11), (50, 15, 26)])
def test_published_thresholds(mean, published, exact):
    result = admit(station(0.8), Erlang(3, mean), success="geometric", discount_rate=1e-10)
    best = admit(station(0.8), Erlang(3, mean))
    assert (result.threshold, result.exact_threshold, best.threshold) == (published, exact, exact)
    assert result.approximation_cost == pytest.approx(best.goodput - result.goodput, rel=1e-9)
    assert best.rejection_probability == pytest.approx(0.2 * 0.8**exact / (1 - 0.8 ** (exact + 1)))


@pytest.mark.parametrize(
    "deadline",
    [Lognormal(6, 2), Lognormal(6, 1e-3), Uniform(4, 9), Samples([0, 2, 7]), as_distribution(stats.lomax(2), "d")],
    ids=repr,
)
def test_success_against_direct_integration(deadline):
    def density(t):
        return np.exp(-t) * 1.5**5 * stats.gamma.cdf(2 * t, 5)

    points = [*deadline.breakpoints(), 6]
    direct = integrate.quad(lambda t: density(t) * deadline.survival(t), 0, 60, points=points, epsrel=1e-11)[0]
    success = exact_success(deadline, np.minimum(np.arange(1.0, 9), 3), 3)
    assert (np.exp(success.in_time[7]), np.exp(success.late[7])) == pytest.approx((direct, 1 - direct), rel=1e-8)


def test_a_tie_goes_to_the_smaller_threshold():
    assert admit(station(1), 1).threshold == 1


def test_waiting_room_caps_the_threshold():
    result = admit(station(1, 2, waiting_room=3), Deterministic(1e9))
    assert (result.threshold, result.capped, len(result.goodput_curve)) == (5, True, 6)
    assert result.goodput == pytest.approx(1 - result.rejection_probability)


def test_units_do_not_change_the_answer():
    result = admit(Station(arrival_rate="48/h", service="1 min", servers=1), Erlang(3, "20 min"))
    assert result.units and result.threshold == 11
    assert 60 * result.goodput == pytest.approx(admit(station(0.8), Erlang(3, 20)).goodput)


def value_from_empty(sweep, k):
    generator = np.diag(np.full(k, float(sweep.arrival_rate)), 1) + np.diag(sweep.rates[:k], -1)
    matrix = np.diag(generator.sum(axis=1) + sweep.discount_rate) - generator
    if not sweep.discount_rate:
        matrix[:, 0] = 1
    return np.linalg.solve(matrix, np.exp(sweep.log_rewards[: k + 1]))[0]


@given(
    st.floats(0.3, 4),
    st.lists(st.floats(0.3, 3), min_size=1, max_size=6),
    st.floats(0.5, 8),
    st.sampled_from([0.0, 1e-3, 0.3]),
)
def test_sweep_general_solver_and_enumeration_agree(arrival_rate, listed, mean, discount_rate):
    deadline, rates = Erlang(2, mean), np.array(listed + listed[-1:] * 80)
    result = admit(Station(arrival_rate=arrival_rate), deadline, service_rates=listed, discount_rate=discount_rate)
    sweep = Sweep(arrival_rate, rates, exact_success(deadline, rates, 1), discount_rate)
    values = [value_from_empty(sweep, k) for k in range(len(rates) + 1)]
    assert values[result.threshold] == pytest.approx(max(values), rel=1e-10)
    assert values[solver_threshold(sweep)] == pytest.approx(max(values), rel=2e-6)


def test_a_second_peak_goes_to_the_general_solver():
    result = admit(Station(arrival_rate=3), Deterministic(4), service_rates=[1, 0.3, 0.3, 5])
    assert result.method == "general-solver" and not result.exact
    assert result.goodput_curve[2] < result.goodput_curve[1] < result.goodput == max(result.goodput_curve)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"patience": 1}, {}, "patience"),
        ({"service": Erlang(2, 1)}, {}, "exponential service"),
        ({"arrival_rate": None, "interarrival": Deterministic(1)}, {}, "interarrival"),
        ({"arrival_rate": 0}, {}, "arrival_rate"),
        ({"servers": None}, {}, "servers"),
        ({"servers": 0}, {}, "servers"),
        ({"server_rates": [1]}, {}, "server_rates"),
        ({"method": "composite"}, {}, "method"),
        ({"method": "replay"}, {}, "needs a log"),
        ({"method": "simulation"}, {"success": "geometric"}, "takes no success"),
        ({}, {"success": "geometrc"}, '"geometric"'),
        ({}, {"deadline": "3 s"}, "deadline.mean has a unit but station.arrival_rate"),
        ({}, {"deadline": 0}, "deadline"),
        ({}, {"deadline": 1e12}, "waiting_room"),
        ({}, {"discount_rate": -1}, "discount_rate"),
        ({}, {"service_rates": [2, 1]}, "service_rates"),
    ],
)
def test_refusals(keys, options, message):
    with pytest.raises(InputError, match=message):
        admit(Station(**{"arrival_rate": 0.5, "service": 1, "servers": 1} | keys), **{"deadline": 5} | options)
