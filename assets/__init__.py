"""Data that ships with Tiltlab: example models and lessons."""
