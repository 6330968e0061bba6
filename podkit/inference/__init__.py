"""Solvers, bounds and tests that work on any model. Nothing here reads a file, prints or plots."""
