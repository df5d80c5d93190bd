"""Turns the options and the data of `fit` into a problem to solve."""
