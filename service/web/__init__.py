"""The web page: static files that talk to the API as any other client does."""
