"""Files in and out. Importing this package loads no VTK, so that it runs inside any host."""
