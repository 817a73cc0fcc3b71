"""The actuarial life table."""
