"""The HTTP API, the web page and the `pipesmith` command."""
