"""A network as an EPANET input file, and EPANET's solution of it."""
