"""Firmware of the tidecal field controller."""

VERSION = "0.1.0"
