"""Missing values: showing them, imputing them, and what a model needs of imputations."""
