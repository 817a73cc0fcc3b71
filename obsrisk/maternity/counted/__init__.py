"""Rates by place and period: their table, their trend and their funnel."""
