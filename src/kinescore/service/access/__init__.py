"""Sites, keys and roles."""
