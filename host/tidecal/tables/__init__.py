"""CSV, TSV and xlsx files as people and loggers really save them."""
