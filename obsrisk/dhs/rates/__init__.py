"""A survey's official rates of mortality and fertility."""
