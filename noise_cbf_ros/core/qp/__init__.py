"""The quadratic program and its solvers."""
