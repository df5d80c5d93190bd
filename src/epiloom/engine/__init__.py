"""A Model to machine code to trajectories."""
