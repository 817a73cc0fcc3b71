"""One yearly ratio for a country, from sources that disagree."""
