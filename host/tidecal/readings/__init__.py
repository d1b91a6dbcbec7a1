"""Readings from a log or a table, in the one form that the calculations take."""
