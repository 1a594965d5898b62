"""Runs sojourn beside Storm and QuantEcon, checks that they agree, and writes the tables of docs/performance.md.

python benchmarks/solver/run.py [peers] [scale] [--limit SECONDS]
"""

import argparse
import json
import os
import platform
import re
import signal
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from time import perf_counter

import models

from queues.files import write_atomically
from queues.simulation.workers import cores

HERE = Path(__file__).parent
PAGE = HERE.parents[1] / "docs" / "performance.md"


def contest(*arguments, threads=1):
    """What a contestant found. It has no "seconds" if it was stopped at its limit."""
    command = [sys.executable, HERE / "contestants.py", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"NUMBA_NUM_THREADS": str(threads)})
    if done.returncode not in (0, -signal.SIGALRM):
        sys.exit(f"{arguments} failed:\n{done.stderr}")
    lines = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    return {key: value for line in lines for key, value in line.items()}


def quantecon(name, cost, limit):
    """The faster of its methods. Value iteration is modified policy iteration without the cheap steps."""
    found = contest("quantecon", name, "discounted", limit, "modified_policy_iteration", cost)
    other = contest("quantecon", name, "discounted", int(found.get("seconds", limit - 1)) + 1, "policy_iteration", cost)
    return min(found, other, key=lambda each: each.get("seconds", limit))


def peers(limit):
    text = ""
    for peer, criterion in ("Storm", "average"), ("QuantEcon", "discounted"):
        text += f"| Model, {criterion} cost | States | sojourn | {peer} | Ratio | Build: sojourn, {peer} "
        text += f"| Peak MB: sojourn, {peer} |\n" + "| --- " * 7 + "|\n"
        ratios = []
        for name in models.COMPARED:
            ours = contest("sojourn", name, criterion, limit)
            theirs = (
                contest("storm", name, criterion, limit) if peer == "Storm" else quantecon(name, ours["cost"], limit)
            )
            if abs(theirs.get("cost", ours["cost"]) - ours["cost"]) > 3e-6 * abs(ours["cost"]):
                sys.exit(f"{peer} disagrees on {name}: {theirs['cost']} against {ours['bounds']}")
            seconds, over = theirs.get("seconds", limit), "" if "seconds" in theirs else "over "
            ratios.append(seconds / ours["seconds"])
            row = (
                f"| {name} | {ours['states']:,} | {ours['seconds']:.2f} s | {over}{seconds:.3g} s "
                f"| {over}{ratios[-1]:,.0f} | {ours['build']:.2f}, {theirs['build']:.2f} s "
                f"| {ours['bytes'] / 1e6:,.0f}, {theirs['bytes'] / 1e6:,.0f} |\n"
            )
            print(row, end="", flush=True)
            text += row
        text += f"\nThe least ratio is {min(ratios):.0f} and the median {statistics.median(ratios):.0f}.\n\n"
    packages = ", ".join(f"{name} {version(name)}" for name in ("stormpy", "quantecon", "numba"))
    return f"{text}Run on {machine()}, with {packages}.\n"


def scale(limit):
    text = "| Criss-cross, average cost | States | Build | Solve, one thread | Solve, two | Peak MB | Bytes a state |\n"
    text += "| --- " * 7 + "|\n"
    runs = {}
    for buffer in 60, 100, 140, 215:
        one, two = runs[buffer] = [
            contest("sojourn", f"criss-cross, buffer {buffer}", "average", limit, threads=k) for k in (1, 2)
        ]
        if buffer == 100:
            with ThreadPoolExecutor(2) as pool:
                both = [pool.submit(contest, "sojourn", "criss-cross, buffer 100", "average", limit) for _ in range(2)]
            allowed = sum(one["seconds"] / each.result()["seconds"] for each in both)
        if max(one["bounds"][0], two["bounds"][0]) > min(one["bounds"][1], two["bounds"][1]):
            sys.exit(f"one thread and two disagree at buffer {buffer}")
        text += f"| buffer {buffer} | {two['states']:,} | {two['build']:.2f} s | {one['seconds']:.2f} s "
        text += f"| {two['seconds']:.2f} s | {two['bytes'] / 1e6:,.0f} | {two['bytes'] / two['states']:,.0f} |\n"
    small, large = (runs[buffer][0]["seconds"] + runs[buffer][0]["build"] for buffer in (60, 140))
    gain = runs[100][0]["seconds"] / runs[100][1]["seconds"]
    sweep = contest("sweep", "criss-cross, buffer 215", "average", limit)
    staff = wall("-m", "sojourn", "staff", "--arrivals=200/h", "--service=3min", "--service-level=0.8", "--within=20s")
    slow, quick = (contest(each, "criss-cross, buffer 60", "average", limit) for each in ("value_iteration", "sojourn"))
    return f"""{text}
- From buffer 60 to 140 the states grow 12.4 times, and the time {large / small:.0f} times (one thread, with build).
- At a million states two threads are {gain:.2f} times as fast as one.
  Two separate solves, run at once just after, did {allowed:.2f} times the work of one.
- At buffer 60 `auto` is {slow["seconds"] / quick["seconds"]:.0f} times as fast as sojourn's own value iteration.
- One Bellman sweep over ten million states takes {sweep["nanoseconds"]:.1f} ns a state on one thread. It moves
  {sweep["moved"] / 1e9:.1f} GB a second, {sweep["moved"] / sweep["copied"]:.0%} of the {sweep["copied"] / 1e9:.1f} \
GB that copying an array reaches here.
- The whole process of `sojourn staff` for one Erlang C answer takes \
{staff / wall("-c", "import numpy, scipy.special"):.1f} times as long as importing numpy and
  scipy.special.

Run on {machine()}.
"""


def wall(*arguments):
    times = []
    for _ in range(5):
        began = perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(perf_counter() - began)
    return min(times)


def machine():
    details = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    name = re.search(r"model name\s*: (.*)", details)
    kind, vectors = "virtual " * ("hypervisor" in details), " with AVX-512" * ("avx512f" in details)
    return f"{cores()} {kind}cores of an {name[1] if name else platform.machine()}{vectors}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="peers, scale, or by default both")
    parser.add_argument("--limit", type=int, default=120, help="seconds after which a peer is stopped")
    given = parser.parse_args()
    for part in given.parts or ("peers", "scale"):
        print(tables := {"peers": peers, "scale": scale}[part](given.limit))
        before, start, rest = PAGE.read_text().partition(f"<!-- {part} -->\n")
        write_atomically(PAGE, f"{before}{start}{tables}{rest[rest.index('<!-- end -->') :]}")
