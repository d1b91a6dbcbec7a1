"""The uncertainty engine. Nothing here does I/O."""
