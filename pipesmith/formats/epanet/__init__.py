"""EPANET input files: one moment of a model as our inputs, and a design written back into its file."""
