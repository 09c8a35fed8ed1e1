"""Declustering, normal scores, log-ratios and flow anamorphosis."""
