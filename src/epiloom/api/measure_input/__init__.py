"""Reads and checks measures, for a plan and for `changes=` alike."""
