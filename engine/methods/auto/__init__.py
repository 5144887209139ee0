"""The default method."""

from engine.methods.auto.choice import Auto

__all__ = ["Auto"]
