"""The paper on the determinants of an outcome that has no times."""
