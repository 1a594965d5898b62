"""Staffing plans from a table with a row for each interval."""
