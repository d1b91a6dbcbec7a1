"""The console in the browser: pages over the same functions that the commands call."""
