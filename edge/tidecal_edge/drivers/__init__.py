"""One module for each kind of bus, loaded only when a plan names it.

A module has a class `Driver`, made with its channel. `listens` says whether the instrument talks
unasked. The generator `read()` yields wake-up times, then returns the value as an exact fraction
or raises a Fault.
"""
