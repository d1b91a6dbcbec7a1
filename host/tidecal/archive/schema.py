"""The archive's tables. A released version never changes: a change is a further version."""

import unicodedata

DATABASE_NAME = "archive.sqlite"

# What search and history read, alike for a file and for a certificate.
_DESCRIPTION = """
    serial TEXT NOT NULL, serial_key TEXT NOT NULL,
    station TEXT NOT NULL, station_key TEXT NOT NULL,
    date TEXT, procedure TEXT NOT NULL, simulated INTEGER NOT NULL,
    results TEXT NOT NULL"""

_VERSION_1 = (
    """CREATE TABLE jobs (
        sha256 TEXT PRIMARY KEY, text TEXT NOT NULL, procedure_text TEXT,
        procedure TEXT NOT NULL, serial_key TEXT NOT NULL, date TEXT,
        added TEXT NOT NULL, added_by TEXT NOT NULL)""",
    "CREATE INDEX jobs_by_serial ON jobs (serial_key)",
    f"""CREATE TABLE sources (
        sha256 TEXT PRIMARY KEY, name TEXT NOT NULL, kind TEXT NOT NULL, size INTEGER NOT NULL,
        added TEXT NOT NULL, added_by TEXT NOT NULL,
        -- The longest log that starts with this one.
        continued_by TEXT REFERENCES sources,
        -- The job that the description below was made with.
        job TEXT REFERENCES jobs, problem TEXT, {_DESCRIPTION})""",
    "CREATE INDEX sources_by_serial ON sources (serial_key)",
    "CREATE INDEX sources_by_continuation ON sources (continued_by) WHERE continued_by NOT NULL",
    # The first bytes of each log that no other continues.
    "CREATE TABLE heads (source TEXT PRIMARY KEY REFERENCES sources, head BLOB NOT NULL)",
    """CREATE TABLE revisions (
        sha256 TEXT PRIMARY KEY, source TEXT NOT NULL REFERENCES sources,
        job TEXT NOT NULL REFERENCES jobs, made TEXT NOT NULL, added_by TEXT NOT NULL)""",
    "CREATE INDEX revisions_by_source ON revisions (source)",
    "CREATE TABLE series (stem TEXT PRIMARY KEY COLLATE NOCASE, last INTEGER NOT NULL)",
    f"""CREATE TABLE certificates (
        number TEXT PRIMARY KEY COLLATE NOCASE, issued TEXT NOT NULL, issued_by TEXT NOT NULL,
        replaces TEXT UNIQUE COLLATE NOCASE REFERENCES certificates,
        job TEXT NOT NULL REFERENCES jobs, {_DESCRIPTION})""",
    "CREATE INDEX certificates_by_serial ON certificates (serial_key)",
    """CREATE TABLE certificate_files (
        number TEXT NOT NULL COLLATE NOCASE REFERENCES certificates, name TEXT NOT NULL,
        sha256 TEXT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (number, name))""",
    """CREATE TABLE certificate_sources (
        source TEXT NOT NULL REFERENCES sources,
        number TEXT NOT NULL COLLATE NOCASE REFERENCES certificates,
        PRIMARY KEY (source, number))""",
    *(
        f"""CREATE TRIGGER {table}_never_{change} BEFORE {change} ON {table}
            BEGIN SELECT RAISE(ABORT, 'a row of {table} never changes'); END"""
        for table in (
            "jobs",
            "revisions",
            "certificates",
            "certificate_files",
            "certificate_sources",
        )
        for change in ("update", "delete")
    ),
)

VERSIONS = (_VERSION_1,)


def search_key(text: str) -> str:
    """The same for any case, spacing or width: a Chinese keyboard types ＲＬ－７ for RL-7."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())
