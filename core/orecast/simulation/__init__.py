"""The one simulation driver, and the methods that run on it."""
