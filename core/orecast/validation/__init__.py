"""Checks of a result against its data."""
