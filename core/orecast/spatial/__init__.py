"""Ellipsoids, the neighbour search, and samples and targets in shared local coordinates."""
