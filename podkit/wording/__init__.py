"""The words for each kind of finding. Nothing here computes, and nothing elsewhere reads a
sentence.

Each function's name is a kind, its parameters are that kind's facts, and its body is the sentence.
The package lies under the statistics because a model class warns without any report.
"""
