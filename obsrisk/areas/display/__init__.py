"""Tables and figures of estimates by area and period."""
