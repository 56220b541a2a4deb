"""A file a recipe. Each gives the candidates that the search compares; see `catalogue.py`."""
