"""Device formats, one a file, each read into a `HandMotion`."""
