"""The logistic map, and an epidemic as a sum of its waves."""
