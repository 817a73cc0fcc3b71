"""A survey in memory, and what its variables mean."""
