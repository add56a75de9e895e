"""Requests and results of `pressure-design` and `pressure-check`."""
