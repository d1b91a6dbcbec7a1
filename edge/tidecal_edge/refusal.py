"""The two things that go wrong in the ordinary course of a run."""


class Refusal(Exception):
    """A command that is not carried out. Its arguments are a result code and maybe a detail."""


class Fault(Exception):
    """A channel gave no value. Its argument is a fault code."""
