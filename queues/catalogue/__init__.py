"""Ready-made control models, each with its textbook rules as baselines."""

from queues.catalogue.admitting import admission
from queues.catalogue.capacity import on_off, service_rate, slow_server
from queues.catalogue.networks import criss_cross, routing, tandem
from queues.catalogue.schedules import scheduling
from queues.catalogue.sites import shared_servers

__all__ = [
    "admission",
    "criss_cross",
    "on_off",
    "routing",
    "scheduling",
    "service_rate",
    "shared_servers",
    "slow_server",
    "tandem",
]
