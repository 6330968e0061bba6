"""Results to a report.

The content is written once, as blocks, and each format only lays them out.
"""
