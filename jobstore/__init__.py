"""Settings, and job records in Redis."""
