"""How the cost of ordered entry grows with the number of unequal servers."""

from timeit import repeat

import numpy as np

import sojourn as sj


def seconds(servers):
    station = sj.Station(
        arrival_rate=servers, server_rates=np.linspace(0.5, 1.5, servers), assignment="ordered", waiting_room=0
    )
    return min(repeat(lambda: sj.evaluate(station), number=1, repeat=5))


few, many = seconds(50), seconds(500)
print(f"50 servers: {few:.3f} s; 500 servers: {many:.3f} s; ratio {many / few:.1f} (target: at most 30)")
