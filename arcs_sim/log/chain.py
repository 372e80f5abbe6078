"""Events as lines, each holding the hash of the line before."""

import functools
import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import TypeAdapter, ValidationError

from arcs_sim.log.events import AnyEvent, Event, TrialOpened

GENESIS = "0" * 64
_MOST_VALUES, _MOST_PATH_TEXT, _SHORT_LINE = 100_000, 30_000_000, 10_000


def digest(line: bytes) -> str:
    """Return the hash of a line, which must come without its ending."""
    return hashlib.sha256(line).hexdigest()


def _encode(event: Event, prev: str) -> bytes:
    """Return the event's line, without an ending."""
    fields = event.model_dump_json(exclude={"seq", "time", "type"}).encode()
    front = f'{{"seq":{event.seq},"time":{event.time},"type":"{event.type}","prev":"{prev}"'.encode()
    return front + (b"}" if fields == b"{}" else b"," + fields[1:])


def linked(events: Iterable[Event], head: str = GENESIS) -> Iterator[tuple[bytes, str]]:
    """Yield each event's line and its hash, in a chain that carries on from `head`."""
    for event in events:
        line = _encode(event, head)
        head = digest(line)
        yield line, head


@functools.cache
def _adapter() -> TypeAdapter[Event]:
    return TypeAdapter(AnyEvent)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers disagree on which of two equal keys counts, so a forger could show each a different arm."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a key is repeated")
    return fields


def parse(line: bytes) -> dict[str, Any]:
    """Return a line's JSON object, or raise a `ValueError` that says why there is none."""
    try:
        fields = json.loads(line.decode(), object_pairs_hook=_unique)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"it is not valid JSON ({error})" if line.strip() else "it is empty") from None
    if not isinstance(fields, dict):
        raise ValueError("it is not a JSON object")
    return fields


def check_bulk(fields: dict[str, Any]) -> None:
    """Raise a `ValueError` for more than any event holds. Validation would report on each value."""
    values = text = 0
    open_ends: list[tuple[Any, int]] = [(fields, 0)]
    while open_ends:
        container, path = open_ends.pop()
        values += len(container)
        text += len(container) * path
        if values > _MOST_VALUES or text > _MOST_PATH_TEXT:
            raise ValueError("it holds far more than any event does")
        for key, value in container.items() if isinstance(container, dict) else enumerate(container):
            if isinstance(value, dict | list):
                open_ends.append((value, path + len(str(key))))


def decode(fields: dict[str, Any]) -> tuple[Event, str]:
    """Return the event and its `prev`, or raise a `ValueError` that says what is wrong."""
    prev = fields.pop("prev", None)
    if not isinstance(prev, str):
        raise ValueError("it has no prev")
    try:
        if len(text := json.dumps(fields)) > _SHORT_LINE:
            check_bulk(fields | {"world": None})
        event = _adapter().validate_json(text, strict=True)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except ValidationError as failure:
        error = failure.errors(include_url=False, include_input=False)[0]
        raise ValueError(f"{'.'.join(map(str, error['loc']))[:100] or 'type'}: {error['msg']:.200}") from None
    if isinstance(event, TrialOpened) and (absent := next(_absent(event.model_dump(), fields), None)):
        raise ValueError(f"{absent}: it is missing")
    return event, prev


def _absent(written: dict[str, Any], found: dict[str, Any]) -> Iterator[str]:
    """Yield the keys that are always written and were not found. A default must not stand in for one."""
    for key, value in written.items():
        if key not in found:
            yield key
        elif isinstance(value, dict) and isinstance(found[key], dict):
            yield from (f"{key}.{inner}" for inner in _absent(value, found[key]))
