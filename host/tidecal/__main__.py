"""`python -m tidecal` is the `tidecal` command."""

from tidecal.cli import main

main()
