"""Starts the parts of the service as processes, and keeps them running."""
