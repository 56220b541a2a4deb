"""The registry: model cards and graphs, and which are active."""
