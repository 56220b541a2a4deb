"""The feature sets written the slow, obvious way, sharing no code with the source."""
