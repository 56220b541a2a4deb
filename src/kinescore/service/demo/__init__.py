"""Simulated patients for `kinescore demo`."""

SITE = "simulated-demo"
