"""A file for each group of pages."""
