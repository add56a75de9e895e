"""The engineering, in SI base units."""
