"""GSLIB, GeoEAS and SGeMS text files."""
