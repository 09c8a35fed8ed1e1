"""The batched solver, and kriging on it."""
