"""Designing a study before it is run."""
