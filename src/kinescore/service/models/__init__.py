"""Model cards and graphs."""
