"""Random streams, chunked execution, weight statistics and the path kernel."""
