"""Kernels for electrocardiograms."""
