"""The parts of validate.py. The tests run a small seeded share of them."""
