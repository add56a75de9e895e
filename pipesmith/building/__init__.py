"""Pressure zones and booster of a high-rise (Schellenberg 1963, doi:10.5169/seals-66749)."""
