"""Writing tidy tables, and replacing files safely."""
