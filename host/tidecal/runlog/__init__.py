"""What a controller's log means: its setup, its times, and whether its sums bear checking."""
