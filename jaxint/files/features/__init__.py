"""Points, lines and polygons from GeoJSON, KML, KMZ and shapefiles."""
