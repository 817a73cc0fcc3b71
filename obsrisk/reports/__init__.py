"""Results to one HTML page and its files."""
