"""Prints each benchmark's rows. Exits with 1 if a "must" is missed."""

import os
import sys
import tempfile
from importlib import import_module

_GROUPS = ("decoding", "peers", "scaling", "firmware")


def main() -> None:
    names = sys.argv[1:] or _GROUPS
    if unknown := set(names) - set(_GROUPS):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(_GROUPS)}")
    missed = False
    with tempfile.TemporaryDirectory() as home:
        os.environ["TIDECAL_HOME"] = home
        for name in names:
            for row in import_module(f"benchmarks.{name}").rows():
                print(row, flush=True)
                missed |= not row.must_holds
    sys.exit(missed)


main()
