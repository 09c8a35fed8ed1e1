"""Wireframes, and block models as meshes."""
