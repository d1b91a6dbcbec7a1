"""The numbers that fields of records take. Released numbers never change."""

from enum import IntEnum


class Fault(IntEnum):
    """Why a channel gave no value. In a block of samples these are the codes below 16."""

    NONE = 0
    TIMEOUT = 1
    CHECKSUM = 2
    MALFORMED = 3
    REFUSED = 4
    SENTINEL = 5
    STATUS = 6
    RANGE = 7
    OVERRUN = 8
    STRAY_EDGE = 9
    IMPLAUSIBLE = 10


class Phase(IntEnum):
    IDLE = 0
    WAITING = 1
    SETTLING = 2
    READING = 3
    HOLDING = 4
    ARMED = 5
    SAMPLING = 6
    COVERED = 7
    REVIEW = 8
    PROBING = 9


class Boot(IntEnum):
    START = 0
    POWER = 1
    WATCHDOG = 2
    INTERRUPT = 3
    ERROR = 4


class Void(IntEnum):
    """Why a timed run gives no result."""

    RESET = 0
    LATE = 1
    SIGNAL_LOST = 2
    CLOCKS_DISAGREE = 3
    NO_READING = 4


class End(IntEnum):
    COMPLETE = 0
    STOPPED = 1
    FLASH_FULL = 2


class Result(IntEnum):
    DONE = 0
    UNKNOWN_COMMAND = 1
    NOT_NOW = 2
    BAD_ARGUMENT = 3
    NO_ROOM = 4
    NOT_FOUND = 5
    FAILED = 6
