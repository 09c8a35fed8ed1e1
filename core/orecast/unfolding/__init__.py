"""Coordinates in which a folded sheet lies flat."""
