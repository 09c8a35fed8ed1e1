"""The record of a run, which every output carries, and results rebuilt from it."""
