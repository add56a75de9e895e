"""How to read a job's files: the `import` input, which schemas/importing.py describes and validates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

EVERY_PIPE = "*"


@dataclass(frozen=True)
class ImportOptions:
    fields: Mapping[str, str] = field(default_factory=dict)
    layers: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    snap_m: float = 0.1
    encoding: str | None = None
    decimal: str | None = None
    lengths: str = "field"
    keep: Sequence[str] = ()
    allow_parallel: Sequence[str] = ()
    time_h: float | None = None
    tank_level: str | None = None

    @cached_property
    def _kept(self) -> frozenset[str]:
        return frozenset((*self.keep, *self.allow_parallel))

    def keeps(self, pipe_id: str) -> bool:
        """Whether a design takes this pipe as existing, at the file's diameter."""
        return EVERY_PIPE in self._kept or pipe_id in self._kept
