"""Readers that several topics share."""
