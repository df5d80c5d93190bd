"""Chooses what a report is about: its place, series, beds and model."""
