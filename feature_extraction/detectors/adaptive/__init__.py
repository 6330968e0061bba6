"""The adaptive detector: whitened matched filters on a learnt background."""
