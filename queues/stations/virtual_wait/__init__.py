"""Stations with general service, through the level-crossing equation of the virtual wait."""

from queues.stations.virtual_wait.methods import single_server, single_server_ratio, virtual_wait_1, virtual_wait_2

__all__ = ["single_server", "single_server_ratio", "virtual_wait_1", "virtual_wait_2"]
