"""On-site calibration at tide stations."""

__version__ = "0.1.0"
