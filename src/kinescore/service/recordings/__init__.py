"""Taking, keeping and rating recordings."""
