"""From bytes to a grade: arrays in, frozen dataclasses out. No HTTP and no SQL."""
