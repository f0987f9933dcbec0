"""Empatica wristbands."""
