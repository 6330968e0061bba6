"""The model classes as users get them: with formulas, and with the bound that the
commands report.
"""
