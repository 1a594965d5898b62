"""Stations with general service that nobody leaves."""
