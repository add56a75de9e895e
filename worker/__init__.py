"""The Celery worker: runs jobs in child processes and keeps them alive through faults."""
