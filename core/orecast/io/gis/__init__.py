"""GeoPackage, shapefile and GeoTIFF."""
