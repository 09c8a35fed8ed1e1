"""What tools are made of: plain functions that take settings and return typed values.

Most of these modules load the numerics, so a tool imports them inside `compute`.
"""
