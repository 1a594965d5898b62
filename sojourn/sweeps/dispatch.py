"""Shares points among lanes, each of which takes a run of neighbours and answers them one at a time."""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Protocol

from sojourn.sweeps.point import Outcome, Question


class Pool(Protocol):
    def lanes(self) -> Sequence[Hashable]:
        """Those that can take work now. They may come and go."""

    def submit(self, lane: Any, question: Question) -> Future[Outcome]: ...

    def outcome(self, lane: Any, future: Future[Outcome], tries: int) -> Outcome | None:
        """What became of a point; None to try it again."""

    def close(self) -> None:
        """Abandon whatever still runs."""


def work_through(pool: Pool, path: Sequence[int], question: Callable[[int], Question]) -> Iterator[dict[int, Outcome]]:
    """Yield outcomes as they come, and at least once a second even if there are none."""
    runs: dict[Hashable, deque[int]] = {}
    unclaimed = deque(path)
    running: dict[Future[Outcome], tuple[Hashable, int]] = {}
    tries: Counter[int] = Counter()
    while running or unclaimed or any(runs.values()):
        lanes = pool.lanes()
        for position, lane in enumerate(lanes if unclaimed else ()):
            runs[lane] = deque(unclaimed.popleft() for _ in range(len(unclaimed) // (len(lanes) - position)))
        busy = {lane for lane, _ in running.values()}
        # Lanes with points of their own go first, so that none is robbed of the point it is about to start.
        for lane in sorted((lane for lane in lanes if lane not in busy), key=lambda lane: not runs.get(lane)):
            if not runs.get(lane):
                runs[lane] = _far_half(max(runs.values(), key=len))
            if runs[lane]:
                index = runs[lane].popleft()
                tries[index] += 1
                running[pool.submit(lane, question(index))] = lane, index
        finished = {}
        wait(running or [Future()], timeout=1, return_when=FIRST_COMPLETED)
        for future in [future for future in running if future.done()]:
            lane, index = running.pop(future)
            if (outcome := pool.outcome(lane, future, tries[index])) is None:
                runs[lane].appendleft(index)
            else:
                finished[index] = outcome
        yield finished


def _far_half(run: deque[int]) -> deque[int]:
    return deque(reversed([run.pop() for _ in range((len(run) + 1) // 2)]))
