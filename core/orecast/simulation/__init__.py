"""The simulation driver, and the methods that run on it."""
