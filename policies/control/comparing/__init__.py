"""Sets policies side by side: exactly, by simulation, over a range of thresholds or under a wrong forecast."""
