"""Assessments as FHIR R4 Observations, read-only."""
