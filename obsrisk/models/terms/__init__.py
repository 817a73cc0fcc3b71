"""From covariates to the columns of a regression."""
