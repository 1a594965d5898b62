"""How many servers one station needs: the fewest that meet a target, or the cheapest."""

from policies.staffing.goals import Cost, ServiceLevel, Target
from policies.staffing.staffing import Staffing, choose_servers
from policies.staffing.station import staff

__all__ = ["Cost", "ServiceLevel", "Staffing", "Target", "choose_servers", "staff"]
