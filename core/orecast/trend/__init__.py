"""A local trend and its residual: the error curves, and the fit of the residual's model."""
