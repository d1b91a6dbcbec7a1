"""The HTTP server: access control, uploads from field laptops, and the console."""
