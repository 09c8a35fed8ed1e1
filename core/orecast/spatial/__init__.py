"""Samples, grids, ellipsoids and the neighbour search."""
