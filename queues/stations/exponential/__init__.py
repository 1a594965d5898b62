"""Stations with Poisson arrivals and exponential service, and the approximations built on them."""
