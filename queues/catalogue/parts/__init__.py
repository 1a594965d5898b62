"""What the builders share: reading their tables, arrivals, phases of service and index rules."""
