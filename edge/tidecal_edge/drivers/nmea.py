"""NMEA 0183 sentences: a field by its place, or a named value of an XDR sentence."""

from tidecal_edge import wire
from tidecal_edge.drivers import text
from tidecal_edge.refusal import Fault


def sentence_fields(line: bytes) -> "list[bytes]":
    """The address and the fields of a sentence whose checksum holds."""
    body, star, stated = line[line.rfind(b"$") + 1 :].partition(b"*")
    if b"$" not in line or not star:
        raise Fault(wire.FAULT_MALFORMED)
    checksum = 0
    for byte in body:
        checksum ^= byte
    if stated.upper() != b"%02X" % checksum:
        raise Fault(wire.FAULT_CHECKSUM)
    return body.split(b",")


class Driver(text.Driver):
    def split(self, line: bytes) -> "list[bytes] | None":
        fields = sentence_fields(line)
        return fields[1:] if fields[0].endswith(self._settings["sentence"].encode()) else None

    def place(self, fields: "list[bytes]") -> "int | None":
        name = self._settings.get("name")
        if not name:
            return super().place(fields)
        # XDR holds groups of type, value, unit and name.
        for index in range(3, len(fields), 4):
            if fields[index] == name.encode():
                return index - 1
        return None

    def value(self, field: bytes) -> "tuple[int, int]":
        if not field:
            raise Fault(wire.FAULT_SENTINEL)  # An empty field is NMEA's "no data".
        return super().value(field)
