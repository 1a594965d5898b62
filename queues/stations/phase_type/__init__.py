"""Stations with phase-type service: exact M/PH/c, and the equivalent waiting room that rests on it."""

from queues.stations.phase_type.equivalent import equivalent_waiting_room
from queues.stations.phase_type.exact import phase_type, phase_type_is_quick

__all__ = ["equivalent_waiting_room", "phase_type", "phase_type_is_quick"]
