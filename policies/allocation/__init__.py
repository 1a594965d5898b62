"""Where to put servers: a total or a budget over stations, and the order and speeds of unequal servers."""

from policies.allocation.allocation import Allocation, allocate
from policies.allocation.arrangement import Arrangement, arrange
from policies.allocation.site import Site

__all__ = ["Allocation", "Arrangement", "Site", "allocate", "arrange"]
