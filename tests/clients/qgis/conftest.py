# It runs in QGIS's own Python, and cannot be imported in ours.
collect_ignore = ["desk.py"]
