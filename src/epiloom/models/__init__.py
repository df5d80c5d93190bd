"""Text to a checked, immutable Model."""
