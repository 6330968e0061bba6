"""The learned detector: a small classifier on blob candidates, trained on a study's own flaws."""
