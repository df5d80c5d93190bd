"""The browser workbench: a thin shell over the public functions."""
