"""Sending a laptop's archive to the lab's server. Needs no extra."""
