"""The compiled loops. Under first come, first served a customer's fate depends only on earlier customers, so each
is settled on arrival, with no list of future events.
"""

import numpy as np

from mdp.kernels.jit import inline, kernel

Arrays = tuple[np.ndarray, ...]

SERVED, ABANDONED, BLOCKED = 0, 1, 2
ALIKE, IN_ORDER, AT_RANDOM = 0, 1, 2

ARRIVED, LOST, TURNED_AWAY, DELAYED, LATE, STARTED, WAITED, TIME, BUSY, PRESENT = range(10)
PRESENT_SERVED, WORK, WORK_SERVED = range(10, 13)
TALLIES = 13


@inline
def _push(heap: np.ndarray, size: int, key: float, label: float) -> None:
    """A heap is the first `size` rows of (key, label), with the least key on top."""
    place = size
    while place and heap[(place - 1) >> 1, 0] > key:
        parent = (place - 1) >> 1
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = key, label


@inline
def _pop(heap: np.ndarray, size: int) -> None:
    """Drop the top of a heap that is left with `size` rows."""
    key, label, place, child = heap[size, 0], heap[size, 1], 0, 1
    while child < size:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= key:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place, child = child, 2 * child + 1
    heap[place, 0], heap[place, 1] = key, label


@kernel
def settle(
    arrivals: np.ndarray,
    service: np.ndarray,
    patience: np.ndarray,
    picks: np.ndarray,
    changes: np.ndarray,
    counts: np.ndarray,
    room: int,
    entry: int,
    slowness: np.ndarray,
    tie: float,
    clock: float,
    sizes: np.ndarray,
    heaps: Arrays,
    out: Arrays,
) -> float:
    """Fill `out` with each customer's outcome, wait, server and whether all were busy. Returns the new `clock`.

    `clock` is the earliest time at which the next customer could start; it never goes back. The heaps hold the ends
    of services after it, the times at which those waiting leave the queue, and the idle ones of unequal servers.
    """
    busy, waiting, idle = heaps
    outcomes, waits, servers, delayed = out
    in_service, in_queue, free, shift = sizes[0], sizes[1], sizes[2], sizes[3]
    for i in range(len(arrivals)):
        now = arrivals[i]
        clock = max(clock, now)
        while True:
            while shift < len(changes) and changes[shift] <= clock + tie:
                shift += 1
            while in_service and busy[0, 0] <= clock + tie:
                if entry != ALIKE:
                    _push(idle, free, busy[0, 1] if entry == IN_ORDER else 0.0, busy[0, 1])
                    free += 1
                in_service -= 1
                _pop(busy, in_service)
            if in_service < counts[shift] or clock == np.inf:
                break
            clock = min(busy[0, 0] if in_service else np.inf, changes[shift] if shift < len(changes) else np.inf)
        wait = clock - now if clock > now + tie else 0.0
        delayed[i], servers[i] = wait > 0, 0
        if wait > 0 and room >= 0:
            while in_queue and waiting[0, 0] <= now + tie:
                in_queue -= 1
                _pop(waiting, in_queue)
            if in_queue >= room:
                outcomes[i], waits[i] = BLOCKED, 0.0
                continue
            _push(waiting, in_queue, now + min(wait, patience[i]), 0.0)
            in_queue += 1
        if wait > patience[i] + tie or wait == np.inf:
            outcomes[i], waits[i] = ABANDONED, patience[i]
            continue
        server = 0
        if entry != ALIKE:
            place = int(picks[i] * free) if entry == AT_RANDOM else 0
            server = int(idle[place, 1])
            free -= 1
            if entry == AT_RANDOM:
                idle[place, 1] = idle[free, 1]
            else:
                _pop(idle, free)
        _push(busy, in_service, clock + service[i] * slowness[server], float(server))
        in_service += 1
        outcomes[i], waits[i], servers[i] = SERVED, wait, server
    sizes[0], sizes[1], sizes[2], sizes[3] = in_service, in_queue, free, shift
    return clock


@inline
def _spread_over(totals: np.ndarray, column: int, begin: float, length: float, step: float) -> None:
    """Share a span of time among the steps of a cycle that it overlaps."""
    steps = len(totals)
    cycles = np.floor(length / (step * steps))
    if cycles > 0:
        for row in range(steps):
            totals[row, column] += cycles * step
        length -= cycles * step * steps
    place = int(begin / step)
    while length > 0:
        part = min(length, (place + 1) * step - begin)
        totals[place % steps, column] += part
        begin, length, place = begin + part, length - part, place + 1


@kernel
def tally(
    arrivals: np.ndarray,
    service: np.ndarray,
    slowness: np.ndarray,
    out: Arrays,
    within: float,
    step: float,
    totals: np.ndarray,
    by_server: np.ndarray,
) -> None:
    """Add customers to `totals[step, quantity]` by their step of arrival, and their services to `by_server`."""
    outcomes, waits, servers, delayed = out
    steps = len(totals)
    for i in range(len(arrivals)):
        row = int(arrivals[i] / step) % steps if steps > 1 else 0
        served, wait = outcomes[i] == SERVED, waits[i]
        held = service[i] * slowness[servers[i]] if served else 0.0
        totals[row, ARRIVED] += 1
        totals[row, LOST] += not served
        totals[row, TURNED_AWAY] += outcomes[i] == BLOCKED
        totals[row, DELAYED] += delayed[i]
        totals[row, LATE] += wait > within or not served
        totals[row, WORK] += service[i] * wait + held * held / 2
        if served:
            totals[row, STARTED] += 1
            totals[row, WAITED] += wait
            totals[row, PRESENT_SERVED] += wait + held
            totals[row, WORK_SERVED] += held * (wait + held / 2)
            by_server[servers[i]] += held
        if steps > 1:
            _spread_over(totals, BUSY, arrivals[i] + wait, held, step)
            _spread_over(totals, PRESENT, arrivals[i], wait + held, step)
        else:
            totals[0, BUSY] += held
            totals[0, PRESENT] += wait + held
