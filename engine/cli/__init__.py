"""The `tiltlab` command."""
