"""Near misses, causes of death, Robson's groups, and stillbirth by week."""
