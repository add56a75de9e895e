"""Least-cost sizes for networks whose flows depend on the sizes: loops, joined sources, pipes that may close."""
