"""Validation and benchmark scripts. Run one with `python -m studies.NAME`, or add `--quick`."""
