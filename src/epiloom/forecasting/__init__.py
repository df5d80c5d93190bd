"""Members, their ensemble, scores, backtests and hub files."""
