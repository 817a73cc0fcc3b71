"""Rates by calendar period and region, from one survey or several."""
