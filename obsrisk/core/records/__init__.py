"""Follow-up as plain arrays, with its design and its risk sets."""
