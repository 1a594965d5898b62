import numpy as np
import pytest

from mdp.errors import InputError
from queues.simulation.station.line import ABANDONED, BLOCKED, SERVED, serve


def by_the_clock(arrivals, service, patience, counts, changes, room):
    """The same rules, one whole unit of time after another."""
    ends, queue, fates = [], [], {}
    for now in range(400):
        servers = counts[np.searchsorted(changes, now, "right")]
        ends = [end for end in ends if end > now]
        while queue and len(ends) < servers:
            first = queue.pop(0)
            fates[first] = SERVED, now - arrivals[first]
            ends.append(now + service[first])
        fates |= {i: (ABANDONED, patience[i]) for i in queue if arrivals[i] + patience[i] <= now}
        queue = [i for i in queue if i not in fates]
        for i in np.flatnonzero(arrivals == now):
            if len(ends) < servers:
                fates[i] = SERVED, 0
                ends.append(now + service[i])
            elif room is not None and len(queue) >= room:
                fates[i] = BLOCKED, 0
            elif patience[i] == 0:
                fates[i] = ABANDONED, 0
            else:
                queue.append(i)
    return [fates[i] for i in range(len(arrivals))]


@pytest.mark.parametrize("unit", [1.0, 0.1])
@pytest.mark.parametrize("room", [None, 0, 1, 3])
def test_agrees_with_a_clock_driven_queue_through_ties_and_shift_changes(room, unit):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        arrivals, changes = np.sort(rng.integers(0, 200, 250)), np.sort(rng.integers(0, 200, 8))
        service, patience, counts = rng.integers(1, 7, 250), rng.integers(0, 9, 250), rng.integers(0, 7, 9)
        times = (unit * each for each in (arrivals, service, patience))
        fates = serve(*times, servers=counts, changes=unit * changes, waiting_room=room)
        outcomes, waits = zip(*by_the_clock(arrivals, service, patience, counts, changes, room), strict=True)
        assert fates.outcome.tolist() == list(outcomes)
        assert fates.wait == pytest.approx(unit * np.array(waits))


def test_without_servers_nobody_is_served():
    assert serve([0, 1], 1, 2, servers=0).wait.tolist() == [2, 2]
    fates = serve([0, 1], 1, servers=0, waiting_room=1)
    assert (fates.outcome.tolist(), fates.wait.tolist()) == ([ABANDONED, BLOCKED], [np.inf, 0])
    assert len(serve([], [], servers=1).wait) == 0


@pytest.mark.parametrize(
    ("arrivals", "service", "servers", "word"),
    [([1, 0], 1, 1, "rising"), ([0, 1], [1], 1, "service"), ([0], np.nan, 1, "service"), ([0], 1, [1, 2], "servers")],
)
def test_refusals(arrivals, service, servers, word):
    with pytest.raises(InputError, match=word):
        serve(arrivals, service, servers=servers)
