"""Patients, their history, exams and diagnoses."""
