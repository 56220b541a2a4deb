"""The web pages. Each calls the API route or the query that does its work."""
