"""Files of boundaries: GeoJSON and shapefiles."""
