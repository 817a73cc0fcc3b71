"""From DHS and MICS files to a survey."""
