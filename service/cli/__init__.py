"""The `pipesmith` command."""
