"""Reads the tables of places, links, groups and contacts."""
