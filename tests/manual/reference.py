"""The key tables of docs/scenarios.md, as the models give them. Run this file to renew them."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin

from arcs_sim.scenario import analysis, arms, designs, model, population, protocol, timing
from arcs_sim.scenario.overrides import toml_value

PAGE = Path(__file__).parents[2] / "docs/scenarios.md"
TABLES = {
    "top": [model.Scenario],
    "arms": [arms.TrialArm],
    "covariates": [population.NormalCovariates, population.CohortCovariates],
    "factors": [population.Factor],
    "outcome": [population.Outcome],
    "arrivals": [timing.SteadyArrivals, timing.SiteArrivals, timing.RecordedArrivals],
    "periods": [timing.Period],
    "delay": [timing.MeanDelay, timing.SkewedDelay, timing.UniformDelay],
    "readout": [population.Readout],
    "analysis": [analysis.AnalysisPlan],
    "looks": [analysis.Looks],
    "designs": list(get_args(designs.AnyDesign)),
    "costs": [model.Costs],
    "protocol": [protocol.Protocol],
    "live outcome": [protocol.LiveOutcome],
}


def code(words):
    return ", ".join(f"`{word}`" for word in words)


def default(field):
    if field.is_required():
        return "required"
    value = None if field.default_factory else field.default
    return (
        ""
        if value in (None, "", [], {}, ())
        else f"`{toml_value(round(value, 4) if type(value) is float else value)}`"
    )


def table(models):
    """With several models, a row says which kinds or methods have the key."""
    tag = next((key for key in ("method", "kind") if len(models) > 1 and key in models[0].model_fields), None)
    rows, kinds = {}, []
    for each in models:
        own = get_args(each.model_fields[tag].annotation) if tag else ()
        kinds += own
        for key, field in each.model_fields.items():
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            meaning = (
                f"{field.description} One of {code(choices)}."
                if choices and key != "sides"
                else field.description
            )
            if key != tag:
                rows.setdefault((key, default(field), meaning), []).extend(own)
    lines = [["Key", *["For"] * bool(tag), "Default", "Meaning"]]
    lines.append(["---"] * len(lines[0]))
    if tag:
        lines.append([f"`{tag}`", "", default(models[0].model_fields[tag]), f"One of {code(kinds)}."])
    order = list(dict.fromkeys(key for key, _, _ in rows))
    for (key, value, meaning), users in sorted(rows.items(), key=lambda row: order.index(row[0][0])):
        scope = "all" if users == kinds else code(user for user in users if not user.endswith("-add"))
        lines.append([f"`{key}`", *[scope] * bool(tag), value, meaning])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def renewed(text):
    return re.sub(
        r"(<!-- keys: (.+) -->\n)(?:\|.*\n)*", lambda found: found[1] + table(TABLES[found[2]]), text
    )


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
