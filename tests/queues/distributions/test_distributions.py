import pickle
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

from mdp.errors import InputError
from queues.distributions import (
    Deterministic,
    Discrete,
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Samples,
    Scipy,
    Uniform,
    as_distribution,
)
from queues.distributions.counts import poisson_log_tails
from queues.units import has_units

ALL = [
    Exponential(2),
    Deterministic(1.5),
    Erlang(3, 2),
    Gamma(2, 2.5),
    Lognormal(2, 1.5),
    Uniform(0.5, 3),
    Hyperexponential([0.5, 4], [0.7, 0.3]),
    Discrete([3, 0, 1], [0.2, 0.3, 0.5]),
    Samples([1, 1, 2, 5]),
    Scipy(stats.weibull_min(1.5, scale=2)),
    Scipy(stats.triang(0.3, 1, 2)),
    Scipy(stats.poisson(2), 0.5),
]


def close(value, rel=1e-11):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("d", ALL, ids=repr)
def test_functions_agree_with_integrals_of_the_survival_function(d):
    def area(weight, low=0.0, high=400.0):
        points = [p for p in (*d.breakpoints()[:30], 1.6, 10, 50) if low < p < high]
        return integrate.quad(lambda t: weight(t) * d.survival(t), low, high, points=points, limit=200)[0]

    assert d.limited_mean(1.2) == close(area(lambda t: 1, high=1.2), 1e-7)
    assert d.limited_mean(1.2) + d.excess_mean(1.2) == close(d.mean)
    assert d.second_moment == close(area(lambda t: 2 * t), 1e-4)
    for s in (0.1, 3):
        assert d.laplace_complement(s) == close(area(lambda t, s=s: s * np.exp(-s * t)), 1e-7)
        assert np.exp(d.log_laplace(s)) + d.laplace_complement(s) == close(1)
    assert d.laplace_complement(1e-30) == close(1e-30 * d.mean) == -d.log_laplace(1e-30)
    t = np.array([[-1, 0, 1], [2.5, 1e300, np.inf]])
    assert d.survival(t) + d.cdf(t) == close(np.ones((2, 3)))
    assert d.limited_mean(t) + d.excess_mean(t) == close(np.full((2, 3), d.mean))
    values, mass = d.atoms()
    assert d.at_least(values) - d.survival(values) == pytest.approx(mass)
    p = np.array([0.01, 0.4, 0.99])
    assert np.all(d.cdf(d.quantile(p)) >= p - 1e-12) and np.all(d.cdf(d.quantile(p) * (1 - 1e-6) - 1e-12) < p)
    assert d.sample(np.random.default_rng(1), 40_000).mean() == close(d.mean, 0.03)
    if form := d.phase_type():
        assert (form.start @ linalg.expm(form.generator * 1.3)).sum() == close(d.survival(1.3))


@pytest.mark.parametrize("d", ALL, ids=repr)
def test_copies_and_scaling(d):
    minutes = d.in_unit("min").scaled(2)
    assert has_units(minutes) and has_units(minutes.mean) and has_units(d) is False
    assert (minutes.mean, minutes.scv, minutes.survival(150)) == close((120 * d.mean, d.scv, d.survival(1.25)))
    for copy in (as_distribution(minutes.to_mapping(), "service"), pickle.loads(pickle.dumps(minutes))):
        assert copy == minutes and hash(copy) == hash(minutes) and has_units(copy)


@mp.workdps(60)
def test_far_tails_against_high_precision():
    for a, x in [(0.4, 8), (0.4, 600), (3, 300), (400, 490), (400, 900)]:
        exact = mp.gammainc(a + 1, x) / mp.gamma(a) - x * mp.gammainc(a, x, regularized=True)
        assert Gamma(a, 1 / a).excess_mean(x) == close(float(exact))
    assert Erlang(500, 500).log_cdf(1) == close(float(mp.log(mp.gammainc(500, 0, 1, regularized=True))))
    d = Lognormal(1, 2)
    z = mp.log(1e9 / mp.mpf(d.median)) / d.sigma
    assert d.excess_mean(1e9) == close(float(mp.ncdf(d.sigma - z) - 1e9 * mp.ncdf(-z)))
    for s in (5, 1e4, 1e12):
        z = np.arange(-40, 10, 0.01)
        exact = np.logaddexp.reduce(stats.norm.logpdf(z) - s * d.median * np.exp(d.sigma * z)) + np.log(0.01)
        assert d.log_laplace(s) == close(exact)
    assert Uniform(1, 2).log_laplace(1e6) == close(-1e6 - np.log(1e6))


@given(st.sampled_from([0.3, 1, 2.5, 40]), st.floats(-12, 5), st.floats(1e-9, 30))
def test_quadrature_matches_closed_forms(shape, decade, t):
    wrapped, known, s = Scipy(stats.gamma(shape, scale=1 / shape)), Gamma(1, 1 / shape), 10**decade
    for name, at in [("log_laplace", s), ("laplace_complement", s), ("limited_mean", t), ("excess_mean", t / 3)]:
        assert getattr(wrapped, name)(at) == close(getattr(known, name)(at), 1e-9)


def test_heavy_tails():
    pareto = as_distribution(stats.pareto(1.5), "service")
    assert pareto.scv == np.inf and pareto.excess_mean(1e8) == close(2e-4)
    zipf = as_distribution(stats.zipf(2.5), "service")
    assert zipf.excess_mean(1) == close(zipf.mean - 1)


@pytest.mark.parametrize(("shape", "events"), [(0.5, 1e-4), (0.5, 30), (3, 2000), (60, 500)])
def test_poisson_counts_by_two_routes(shape, events):
    wrapped = poisson_log_tails(Scipy(stats.gamma(shape, scale=1 / shape)), events, 3000)
    for integrated, known in zip(wrapped, poisson_log_tails(Gamma(1, 1 / shape), events, 3000), strict=True):
        assert integrated[known > -500] == pytest.approx(known[known > -500], abs=1e-9)


@pytest.mark.parametrize(
    ("value", "simplest"),
    [
        ("2 min", Exponential(120)),
        (0, Deterministic(0)),
        ({"dist": "gamma", "mean": 2, "scv": 1}, Exponential(2)),
        ({"dist": "gamma", "mean": 2, "scv": 1 / 3}, Erlang(3, 2)),
        ({"dist": "lognormal", "mean": 2, "scv": 0}, Deterministic(2)),
        ({"dist": "uniform", "low": 2, "high": 2}, Deterministic(2)),
        ({"dist": "discrete", "values": [1, 2], "probabilities": [0, 1]}, Deterministic(2)),
        ({"dist": "hyperexponential", "means": [2, 2], "probabilities": [0.5, 0.5]}, Exponential(2)),
        ({"dist": "samples", "values": [1, 2], "unit": "min"}, Samples([60, 120])),
        (np.array([1, 2]), Samples([1, 2])),
        (stats.expon(scale=2), Exponential(2)),
        (stats.uniform(1, 2), Uniform(1, 3)),
        (stats.rv_discrete(values=([2], [1])), Deterministic(2)),
    ],
)
def test_special_cases_are_recognised(value, simplest):
    assert as_distribution(value, "patience") == simplest


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"dist": "erlnag"}, '"erlang"'),
        ({"dist": "erlang", "k": 2, "maen": 1}, '"mean"'),
        ({"dist": "erlang", "mean": 1}, "needs k"),
        ({"mean": 1}, "dist"),
        ({"dist": "uniform", "low": 2, "high": "3 s"}, "unit"),
        ({"dist": "uniform", "low": 2, "high": 1}, "below"),
        ({"dist": "discrete", "values": [1, 2], "probabilities": [0.5, 0.6]}, "sum to 1.1"),
        ([], "at least one"),
        ([1, float("nan")], "finite"),
        (stats.norm(5), "negative"),
        (stats.pareto(0.9), "finite mean"),
        (stats.gamma, "parameters"),
        (stats.gamma(-1), "invalid"),
    ],
)
def test_refusals(value, message):
    with pytest.raises(InputError, match=f"service.*{message}"):
        as_distribution(value, "service")


def test_import_is_light():
    code = "import sys, queues.stations; sys.exit(any(m in sys.modules for m in ('scipy.stats', 'numba')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
