"""Least-cost sizing and checking of pressure networks."""
