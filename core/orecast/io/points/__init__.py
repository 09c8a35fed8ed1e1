"""The rows of any table as samples, block models and results, and results as CSV rows."""
