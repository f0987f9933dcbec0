"""Lists of the intervals between beats, as heart rate monitors and HRV programs save them."""
