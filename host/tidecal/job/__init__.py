"""Job files: one calibration of one instrument."""
