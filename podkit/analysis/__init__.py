"""From one method's readings to its answer: threshold, model, bound, checks and warnings."""
