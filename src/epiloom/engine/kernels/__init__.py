"""The solvers, in Numba. They compile once for all models, and are imported only for that."""
