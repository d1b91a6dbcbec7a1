"""The classic ESP32 DevKit. The pins avoid the strapping pins and those of flash and PSRAM."""

from tidecal_edge.boards.base import Board


class Profile(Board):
    name = "esp32"
    port_pins = ((1, 25, 26, 27), (2, 18, 19, 21))
    timing_pin = 32
    button_pin = 33
    led_pin = 2
    # Its pin handlers are scheduled, so they wait for a garbage collection or a USB write.
    latency_ms = 100
