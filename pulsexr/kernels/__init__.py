"""Numba kernels on bare arrays. Nothing here knows labels, units or files."""
