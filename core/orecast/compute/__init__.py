"""How work runs: compiled kernels, vector lanes, threads, progress and memory."""
