"""The smoothing model and its posterior."""
