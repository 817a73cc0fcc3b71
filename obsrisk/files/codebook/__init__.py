"""The codebook: what a user's columns mean, and reading their cells as it says."""
