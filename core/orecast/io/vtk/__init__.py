"""VTK data sets and files."""
