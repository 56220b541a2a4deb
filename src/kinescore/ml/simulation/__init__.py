"""Synthetic motion with known answers. For tests and the demo, never for a shipped model."""
