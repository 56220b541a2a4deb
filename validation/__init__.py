"""Accuracy on real cohorts, and the scripts that build the starter models."""
