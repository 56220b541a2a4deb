"""The `kinescore` command."""
