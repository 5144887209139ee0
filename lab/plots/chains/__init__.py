"""Charts of Markov chains. Most take the frames of a run so far."""
