"""Runs too large for memory or for one machine: the budget, the store and the cluster."""
