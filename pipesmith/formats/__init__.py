"""Files in and out. Readers and writers work on the request and result documents."""
