"""The `pdc` commands: thin layers that import what they need only when they run."""
