"""The `[[designs]]` tables. Each method accepts the settings that it uses, and no others."""

from typing import Annotated, get_args

from pydantic import Field

from arcs_sim.scenario.designs.adaptive import Dbcd, Thompson
from arcs_sim.scenario.designs.balancing import Arm, Cov
from arcs_sim.scenario.designs.classical import (
    Atkinson,
    Blocks,
    Complete,
    Efron,
    HuHu,
    Minimization,
    Rerandomization,
)
from arcs_sim.scenario.designs.named import Named
from arcs_sim.scenario.designs.selecting import ArcsCov, ArcsM, ArcsScore

AnyDesign = (
    ArcsCov
    | ArcsM
    | ArcsScore
    | Cov
    | Arm
    | Complete
    | Rerandomization
    | Blocks
    | Efron
    | Minimization
    | HuHu
    | Atkinson
    | Dbcd
    | Thompson
)
DesignSettings = Annotated[AnyDesign, Field(discriminator="method")]
METHODS: dict[str, type[Named]] = {
    method: model
    for model in get_args(AnyDesign)
    for method in get_args(model.model_fields["method"].annotation)
}
