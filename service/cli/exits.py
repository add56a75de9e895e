"""The exit codes."""

import click

from service.cli.terminal import printable

DONE = 0
NO_DESIGN = 1
BAD_INPUT = 2
SERVICE_FAILED = 3
INTERRUPTED = 130


class _OneLine(click.ClickException):
    def format_message(self) -> str:
        return printable(self.message)


class BadInput(_OneLine):
    exit_code = BAD_INPUT


class ServiceFailed(_OneLine):
    exit_code = SERVICE_FAILED
