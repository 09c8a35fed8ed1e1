"""Formulas that users write, such as `CuEq = CU + 2.2 * NI`. They are parsed here, and never run as Python."""
