"""What a late outcome costs each design."""

from arcs_sim import run_study
from benchmarks.reporting import figures, markdown

if __name__ == "__main__":
    study = run_study("delay")
    markdown(
        ["Delay", *study.scenario.sweep["delay.mean"]],
        (
            [f"`{design.label}`", *figures(study, "effect_scaled_sd", design.label)]
            for design in study.scenario.designs
        ),
    )
