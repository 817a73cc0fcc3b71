"""The first table of a paper: shares, means and medians, and their tests."""
