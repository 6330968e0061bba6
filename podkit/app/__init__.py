"""The page in the browser: a front end on the commands, with no statistics or reading rules of its
own.
"""
