"""Our arrays to lifelines and statsmodels, and back. Nothing else imports either."""
