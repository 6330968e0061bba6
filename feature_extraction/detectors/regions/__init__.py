"""Ellipse and Rectangle: the inner region of largest volume, its noise frame, and the SNR."""
