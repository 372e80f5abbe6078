"""The log's format, and its reader on damaged and hostile files."""

import hashlib
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from trials import lines_of, rechain, saved, trial

from arcs_sim import InputError, audit, explain, read_log, replay

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def path(tmp_path):
    return saved(trial("efron", patients=2, covariates__count=1, outcome__mean="x1"), tmp_path)


def test_anyone_can_check_the_chain_with_sha256(tmp_path):
    record, prev = trial(), "0" * 64
    for seq, line in enumerate(saved(record, tmp_path).read_bytes().splitlines()):
        event = json.loads(line)
        assert list(event)[:4] == ["seq", "time", "type", "prev"] and (event["seq"], event["prev"]) == (
            seq,
            prev,
        )
        prev = hashlib.sha256(line).hexdigest()
    assert prev == record.head


def test_events_come_back_as_they_were_and_cannot_be_changed(tmp_path):
    record = trial(name="é\u2028\n")
    log = read_log(saved(record, tmp_path))
    assert [event.model_dump() for event in log] == [event.model_dump() for event in record.log]
    assert log.to_frame()["type"].value_counts()["patient_randomized"] == 60
    with pytest.raises(ValidationError):
        log[2].arm = "control"


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_log_cut_at_every_byte_opens_up_to_its_last_whole_event(path, ending):
    lines = path.read_bytes().splitlines()
    data = ending.join(lines) + ending
    ends = [data.index(line) + len(line) for line in lines]
    for cut in range(len(data) + 1):
        path.write_bytes(data[:cut])
        if whole := sum(end <= cut for end in ends):
            assert read_log(path).head == hashlib.sha256(lines[whole - 1]).hexdigest()
        else:
            with pytest.raises(InputError, match="no whole event"):
                read_log(path)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_any_changed_byte_is_caught_given_the_head(path, ending):
    head, data = read_log(path).head, path.read_bytes().replace(b"\n", ending)
    for place, byte in enumerate(data):
        for other in {byte ^ 1, *(b"\n\r " if byte in b"\r\n}" else b"")} - {byte}:
            path.write_bytes(data[:place] + bytes([other]) + data[place + 1 :])
            assert not audit(path, head).ok, (place, other)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no whole event"),
        (b"patient,arm\n1,control\n", "not an arcs-sim log"),
        (b'{"a": 1}\n', "not an arcs-sim log"),
        (bytes(range(256)), "not an arcs-sim log"),
        (b"[" * 50_000 + b"\n", "nested too deeply"),
        (b"[" * 500_000, "more nested"),
        (b"x" * 17 * 2**20, "far longer"),
        (b'{"seq":0,"time":0,"type":"trial_opened","prev":"","format":3}\n', "newer than this release's"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_log_of_ours_is_refused(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        audit(tmp_path / "file")


def test_a_repeated_key_is_a_flaw(path):
    path.write_bytes(path.read_bytes().replace(b'"arm":', b'"arm":"x","arm":', 1))
    assert "a key is repeated" in audit(path).intact.detail


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["x1", "P0001", "control", 0, 1, 2]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["control", "treatment", "x1", "method"]), inner)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("fixture", ["format1-simulated.jsonl", "format1-live.jsonl"])
@settings(max_examples=300)
@given(st.data())
def test_any_value_in_any_field_gives_a_verdict_or_a_clear_refusal(tmp_path, fixture, data):
    events = lines_of(FIXTURES / fixture)
    kind = data.draw(st.sampled_from(sorted({event["type"] for event in events})))
    holder = data.draw(st.sampled_from([event for event in events if event["type"] == kind]))
    key = data.draw(st.sampled_from(sorted(holder)))
    while isinstance(holder[key], dict) and holder[key] and data.draw(st.booleans()):
        holder = holder[key]
        key = data.draw(st.sampled_from(sorted(holder)))
    holder[key] = data.draw(JSON)
    path = rechain(tmp_path / "forged.jsonl", events)
    for read in (
        lambda: audit(path, confirm=False),
        lambda: replay(path).metrics,
        lambda: explain(path, "P0021"),
    ):
        try:
            assert read() is not None
        except InputError as error:
            assert "forged.jsonl" in str(error)


@given(st.binary(max_size=30), st.integers(0, 3_000), st.integers(0, 50))
def test_any_bytes_spliced_in_are_caught(tmp_path, junk, start, length):
    original = FIXTURES / "format1-live.jsonl"
    data = original.read_bytes()
    changed = data[:start] + junk + data[start + length :]
    (tmp_path / "spliced").write_bytes(changed)
    try:
        ok = audit(tmp_path / "spliced", read_log(original).head, confirm=False).ok
    except InputError:
        ok = False
    assert ok == (changed.replace(b"\r\n", b"\n") == data)


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("format*.jsonl")), ids=lambda path: path.name)
def test_every_released_format_opens_whole_and_passes_audit(fixture):
    """Regression: these files are never regenerated."""
    lines = fixture.read_bytes().splitlines()
    result = audit(fixture, hashlib.sha256(lines[-1]).hexdigest())
    assert (result.events, [verdict.status for verdict in result.verdicts.values()]) == (
        len(lines),
        ["pass"] * 3,
    )
