"""Sweeps: one scenario answered at every point of a grid, on local cores or a Dask cluster."""
