"""Reads a plan, and checks it against its model and its data."""
