"""Tiltlab's engine."""
