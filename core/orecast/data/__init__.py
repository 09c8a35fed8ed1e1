"""The data model: samples, block models, surfaces, realizations, and the result of a run."""
