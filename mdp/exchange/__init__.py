"""A process in the forms that other solvers read."""
