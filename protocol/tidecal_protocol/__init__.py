"""The binary format of the link and the log."""
