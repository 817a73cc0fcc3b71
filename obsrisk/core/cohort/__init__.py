"""From a user's columns to a checked cohort."""
