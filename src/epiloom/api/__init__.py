"""The public functions, which check input once, and saved results."""
