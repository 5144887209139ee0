"""Markov-chain problems: formulas, model files, builders and the catalogue."""
