"""Diagnosis predictions for an exam."""
