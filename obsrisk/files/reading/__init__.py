"""From an untidy file to a table."""
