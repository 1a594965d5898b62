"""Ready-made control models, each with its textbook rules as baselines."""

from queues.catalogue.sites import shared_servers

__all__ = ["shared_servers"]
