"""EPA SWMM input files."""
