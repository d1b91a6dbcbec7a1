"""Procedure files: their schema, the built-in ones, and the published readings for them."""
