"""The REST service and the command line. A folder is a feature."""
