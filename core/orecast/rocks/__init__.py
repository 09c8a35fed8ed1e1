"""Plurigaussian simulation of rock types."""
