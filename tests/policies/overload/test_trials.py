"""`admit` by simulation and replay, against the formula and a plain loop."""

from dataclasses import replace

import numpy as np
import pytest

import sojourn as sj

POOL = sj.Station(arrival_rate=12, service=0.4, servers=4)
SHORT = sj.Simulation(seed=1, customers=100_000)


@pytest.mark.parametrize("deadline", [sj.Deterministic(2), sj.Erlang(3, 1.5)])
def test_a_simulation_agrees_with_the_formula(deadline):
    exact = sj.admit(POOL, deadline)
    tried = sj.admit(replace(POOL, method="simulation", simulation=SHORT), deadline)
    assert not tried.exact
    assert exact.goodput_curve[tried.threshold] > 0.995 * exact.goodput
    for threshold, goodput in zip(tried.curve_thresholds, tried.goodput_curve, strict=True):
        assert goodput == pytest.approx(exact.goodput_curve[threshold], abs=0.2)
    low, high = tried.intervals["goodput"]
    assert low < exact.goodput_curve[tried.threshold] < high


def test_the_waiting_room_caps_the_threshold():
    answer = sj.admit(replace(POOL, waiting_room=2, method="simulation", simulation=SHORT), sj.Deterministic(5))
    assert (answer.threshold, answer.capped) == (6, True)


def test_a_replay_counts_what_a_plain_loop_counts(tmp_path):
    rng = np.random.default_rng(2)
    arrivals, services = np.cumsum(rng.gamma(0.4, 2.5, 2000)).round(6), (0.01 + rng.lognormal(0.5, 1, 2000)).round(6)
    rows = "".join(f"{arrival},{service}\n" for arrival, service in zip(arrivals, services, strict=True))
    (tmp_path / "trace.csv").write_text(f"arrival,service\n{rows}")
    keys = {"log": {"file": str(tmp_path / "trace.csv")}, "station": {"servers": 2, "method": "replay"}}
    answer = sj.run({"task": "admit", **keys, "admission": {"deadline": {"dist": "deterministic", "mean": "9 s"}}})

    def in_time(threshold):
        ends, count = [], 0
        for arrival, service in zip(arrivals, services, strict=True):
            ends = sorted(end for end in ends if end > arrival)
            if len(ends) < threshold:
                ends.append((arrival if len(ends) < 2 else ends[-2]) + service)
                count += ends[-1] - arrival <= 9
        return count

    counts = np.array([in_time(threshold) for threshold in range(max(answer.curve_thresholds) + 1)])
    assert answer.threshold == counts.argmax()
    shares = counts[list(answer.curve_thresholds)] / counts.max()
    assert np.array(answer.goodput_curve) / answer.goodput == pytest.approx(shares)
    assert "Taken from trace.csv" in " ".join(str(answer).split())
