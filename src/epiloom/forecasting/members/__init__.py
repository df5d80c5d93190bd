"""The members of the ensemble. Each forecasts the weeks after every origin of a history."""
