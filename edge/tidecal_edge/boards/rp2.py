"""Raspberry Pi Pico and Pico 2, which have the same pins."""

from tidecal_edge.boards.base import Board


class Profile(Board):
    name = "pico"
    port_pins = ((0, 0, 1, 2), (1, 4, 5, 6))
    timing_pin = 14
    button_pin = 15
    led_pin = "LED"
    hard_irq = True
    # A pin is stamped at once, but a reading on a bus may wait for a garbage collection.
    latency_ms = 10
