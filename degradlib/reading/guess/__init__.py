"""Decisions that the kinds of data and the layouts share: the time, the stresses, the groups, and what is no unit.

The guessing stops here. A new oddity gets an option or a question, and no further rule.
"""
