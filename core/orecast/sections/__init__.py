"""What reports say, as numbers. Most of these modules load the numerics, so tools import them late."""
