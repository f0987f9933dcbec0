"""The files that pulsexr writes its results to."""
