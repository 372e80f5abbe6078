"""The JSON Schema of scenario files, for editors."""

from typing import Any

from arcs_sim.scenario.model import Scenario


def scenario_schema() -> dict[str, Any]:
    """Return the schema. It checks each key's type and range; only loading checks how keys go together."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Scenario.model_json_schema()}
