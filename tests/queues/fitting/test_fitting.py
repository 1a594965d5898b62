"""Fits recover what made the data."""

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from queues.fitting.arrivals import fit_arrivals
from queues.fitting.durations import fit_durations, kaplan_meier
from queues.fitting.log import DAY, HOUR, Log, open_spans

LAWS = [
    sj.Exponential(180),
    sj.Erlang(3, 180),
    sj.Gamma(180, 1.8),
    sj.Lognormal(180, 1.5),
    sj.Hyperexponential([30, 400], [0.6, 0.4]),
    sj.Uniform(100, 260),
    sj.Deterministic(180),
    sj.Discrete([60, 300], [0.5, 0.5]),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist)
@pytest.mark.parametrize("digits", [1, 12])
def test_the_family_is_recovered_and_keeps_the_mean(law, digits):
    times = law.sample(np.random.default_rng(1), 8000).round(digits)
    found = fit_durations(times := times[times > 0])
    assert found.distribution.dist == law.dist and found.fits
    assert found.distribution.mean == pytest.approx(times.mean(), rel=1e-12)
    assert found.distribution.scv == pytest.approx(law.scv, rel=0.1)


@pytest.mark.parametrize("law", LAWS[:4], ids=lambda law: law.dist)
def test_patience_is_recovered_though_most_are_served_first(law):
    rng = np.random.default_rng(2)
    patience, offered = law.sample(rng, 30000), rng.exponential(80, 30000)
    found = fit_durations(np.minimum(patience, offered), patience < offered)
    assert found.distribution.dist == law.dist and found.fits
    assert found.distribution.mean == pytest.approx(180, rel=0.06)
    assert found.median == pytest.approx(law.quantile(0.5), rel=0.05)


def test_kaplan_meier_agrees_with_scipy_on_ties():
    rng = np.random.default_rng(3)
    times, ended = rng.integers(1, 30, 500).astype(float), rng.random(500) < 0.3
    values, survival, _ = kaplan_meier(times, ended)
    assert survival == pytest.approx(stats.ecdf(stats.CensoredData.right_censored(times, ~ended)).sf.evaluate(values))


def test_a_poor_fit_is_owned_up_to():
    rng = np.random.default_rng(4)
    assert not fit_durations(rng.normal(rng.choice([50, 500], 2000), 5)).fits


def arrivals_of(times):
    times = np.sort(times)
    spans, served = open_spans(times, [(0, DAY)]), np.ones(len(times), bool)
    return fit_arrivals(Log(arrival=times, served=served, spans=spans, rows=len(times)))


@pytest.mark.parametrize("tick", [1e-6, 1, 60])
@pytest.mark.parametrize("peak", [0.01, 3])
def test_a_daily_pattern_and_a_coarse_clock_are_still_poisson(tick, peak):
    rng = np.random.default_rng(5)
    times = rng.uniform(0, 2 * DAY, rng.poisson(2 * DAY * peak))
    hour = times % DAY / HOUR
    times = times[(rng.random(len(times)) < np.sin(np.pi * hour / 24) ** 4) & (hour > 8.5) & (hour < 20)]
    found = arrivals_of(times // tick * tick)
    assert found.poisson and found.variation > 0.3


def test_batches_and_appointments_are_not_poisson():
    rng = np.random.default_rng(6)
    batches = arrivals_of(rng.uniform(0, DAY, 2000).repeat(4))
    assert batches.poisson is False and batches.dispersion == pytest.approx(4, rel=0.2)
    booked = arrivals_of(np.arange(0, DAY, 30) + rng.uniform(0, 5, 2880))
    assert booked.poisson is False and booked.dispersion < 0.5
    assert arrivals_of(rng.uniform(0, DAY, 12)).poisson is None


def test_closed_time_is_left_out_of_the_rate_and_quiet_time_is_not():
    office = np.concatenate([day * DAY + np.arange(9 * HOUR, 17 * HOUR, 10) for day in (0, 1, 4)])
    assert arrivals_of(office).rate == pytest.approx(0.1, rel=1e-3)
    assert arrivals_of(np.arange(100) * 2.3 * DAY).rate == pytest.approx(1 / (2.3 * DAY), rel=0.02)
