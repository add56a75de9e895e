"""The economic diameter of a steel penstock (Steiner 1916, doi:10.5169/seals-33132)."""
