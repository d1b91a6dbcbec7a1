"""What runs inside the board's interpreter in place of its hardware and its REPL.

These files are written for MicroPython, and import each other by their bare names.
"""
