"""The query parameters of the two lists."""

from collections.abc import Callable
from datetime import UTC, datetime, time
from typing import Any

from flask_smorest import Blueprint
from marshmallow import RAISE, Schema, ValidationError, fields, post_load, validate
from webargs.flaskparser import FlaskParser

from schemas.fields import Document, shown
from service.description.documents import STATUSES
from service.problems import Refusal

MAX_PAGE = 1000


class _Parser(FlaskParser):
    def handle_error(self, error: ValidationError, *args: Any, **kwargs: Any) -> Any:
        by_location: Any = error.messages
        faults = [f"{shown(name)}: {_first(messages)}" for name, messages in by_location["query"].items()]
        raise Refusal(400, "invalid-parameter", " ".join(["The query cannot be used.", *faults[:10]]))


def _first(messages: Any) -> str:
    return _first(next(iter(messages.values()))) if isinstance(messages, dict) else messages[0]


def query(blueprint: Blueprint, schema: type[Schema]) -> Callable[..., Any]:
    """Passes the parameters to the view by name. A misspelt filter is refused, since it would filter nothing."""
    blueprint.ARGUMENTS_PARSER = _Parser()
    return blueprint.arguments(schema, location="query", as_kwargs=True, unknown=RAISE, error_status_code=400)


def _meaning(description: str) -> Document:
    return {"metadata": {"description": description}}


class _Names(fields.List):
    """Repeated, or separated by commas."""

    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        return tuple(super()._deserialize([name for names in value for name in names.split(",")], *args, **kwargs))


class _Interval(fields.String):
    def _deserialize(self, value: Any, *args: Any, **kwargs: Any) -> Any:
        first, slash, last = value.partition("/")
        try:
            return _moment(first, time.min), _moment(last if slash else first, time.max)
        except ValueError:
            message = "Write a time such as 2030-01-31T12:00:00Z, or two with / between them; .. is an open end."
            raise ValidationError(message) from None


def _moment(text: str, time_of_a_day: time) -> datetime | None:
    if text in ("", ".."):
        return None
    # The plus of an offset arrives as a space where the caller did not escape it.
    moment = datetime.fromisoformat(text.upper().replace(" ", "+") if "T" in text.upper() else text)
    if len(text) <= len("2030-01-31"):
        moment = datetime.combine(moment, time_of_a_day)
    return moment.replace(tzinfo=moment.tzinfo or UTC)


class _Page(Schema):
    f = fields.String(validate=validate.OneOf(["json"]), **_meaning("Lists come as JSON."))
    limit = fields.Integer(
        load_default=10, validate=validate.Range(1), **_meaning(f"Entries on a page. At most {MAX_PAGE} are given.")
    )

    @post_load
    def _tidy(self, data: Document, **kwargs: Any) -> Document:
        data.pop("f", None)
        return data | {"limit": min(data["limit"], MAX_PAGE)}


class ProcessQuery(_Page):
    offset = fields.Integer(load_default=0, validate=validate.Range(0), **_meaning("Entries to skip."))


class JobQuery(_Page):
    after = fields.String(validate=validate.Regexp("^[0-9]{1,18}$"), **_meaning("From a page's `next` link."))
    types = _Names(fields.String(), data_key="type", **_meaning("Every job is of the type `process`."))
    process_ids = _Names(fields.String(), data_key="processID", **_meaning("Only jobs of these processes."))
    statuses = _Names(
        fields.String(validate=validate.OneOf(STATUSES)), data_key="status", **_meaning("Only jobs in these states.")
    )
    created = _Interval(data_key="datetime", **_meaning("When jobs were created: a time, a day, or from/to."))
    min_duration_s = fields.Float(
        data_key="minDuration", validate=validate.Range(0), **_meaning("Only jobs that ran this many seconds or more.")
    )
    max_duration_s = fields.Float(
        data_key="maxDuration", validate=validate.Range(0), **_meaning("Only jobs that ran this many seconds or less.")
    )
