"""The lab's archive: one SQLite file, and logs stored by hash."""
