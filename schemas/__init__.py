"""Each process's request and result. Units are converted to and from SI here."""
