"""A virtual controller, with the instruments and the sea around it."""
