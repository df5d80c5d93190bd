"""A published file to tidy observations."""
