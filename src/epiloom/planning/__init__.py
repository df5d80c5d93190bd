"""Measures, beds and the lightest plan."""
