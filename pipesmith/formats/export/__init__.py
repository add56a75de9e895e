"""Writers of GIS, CAD and table files."""
