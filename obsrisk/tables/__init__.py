"""A table for people, and its writers. In each, a label stays text."""
