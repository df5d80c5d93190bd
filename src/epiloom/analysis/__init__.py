"""R0, equilibria, bifurcations, sensitivity and the exact SIR."""
