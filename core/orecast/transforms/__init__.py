"""Declustering and normal scores."""
