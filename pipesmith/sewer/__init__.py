"""Gravity pipes: the capacity of conduits, and least-cost sewer networks."""
