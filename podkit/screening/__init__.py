"""Applying a calibration to new images."""
