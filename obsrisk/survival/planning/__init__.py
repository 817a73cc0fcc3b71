"""The size of a study that is yet to be done."""
