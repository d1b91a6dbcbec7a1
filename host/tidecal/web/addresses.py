"""Telling this machine's own addresses from others, without asking DNS."""

from ipaddress import IPv4Address, IPv6Address, ip_address


def literal_address(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = literal_address(host)
    return address.is_loopback if address else host.lower() == "localhost"
