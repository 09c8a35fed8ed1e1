"""Ellipsoids, the neighbour search, and samples and targets in one frame."""
