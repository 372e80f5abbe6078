"""Live trials for the tests to share."""

from datetime import datetime, timedelta

from arcs_sim.live.desk import open_trial
from arcs_sim.scenario.protocol import Protocol

START = datetime(2027, 1, 1)


def opened(folder, name="live.jsonl", **design):
    protocol = Protocol.model_validate(
        {"covariates": {"age": "number", "sex": ["f", "m"]}, "designs": [design or {"method": "efron"}]}
    )
    open_trial(folder / name, protocol, START, seed=1)
    return folder / name


def stream(count, prefix="P"):
    """Enrollments on one day, each followed by its outcome."""
    for number in range(count):
        common = {"patient": f"{prefix}{number}", "date": "2027-01-02"}
        yield {
            "type": "enroll",
            "covariates": {"age": 40 + number * 7 % 31, "sex": "fm"[number % 3 % 2]},
            **common,
        }
        yield {"type": "outcome", "value": number * 7 % 31 + number % 5, **common}


def entries_of(log):
    """A simulated trial's facts, as a live feed."""
    kinds = {
        "patient_arrived": "enroll",
        "outcome_observed": "outcome",
        "patient_dropped_out": "dropout",
        "trial_closed": "close",
    }
    for event in (event for event in log if event.type in kinds):
        entry = {"type": kinds[event.type], "date": (START + timedelta(seconds=event.time)).isoformat()}
        entry |= event.model_dump(include={"patient", "value"})
        if event.type == "patient_arrived":
            values = dict(zip(log.opened.covariates, event.covariates, strict=True))
            for factor, levels in log.opened.factors.items():
                (values[factor],) = [level for level in levels if values.pop(f"{factor}_{level}")]
            entry["covariates"] = values
        yield entry
