"""HTTP parts that every feature shares."""
