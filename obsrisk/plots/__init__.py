"""Drawing tidy tables on matplotlib axes. Nothing here changes global settings."""
