"""The paper's figures beside ours, as a table."""

import pandas as pd

from arcs_sim.cli.output import say, table
from arcs_sim.phrasing import with_error


def show_reproduction(cells: pd.DataFrame) -> None:
    """Print each published figure beside ours."""
    rows = [
        [
            *(row[key] for key in ("example", "patients", "covariates", "method")),
            "" if pd.isna(row["batch"]) else row["batch"],
            row["metric"],
            row["published"],
            with_error(row["ours"], row["mc_se"]),
            row["replicates"],
            row["verdict"].replace("miss", "MISS"),
        ]
        for row in cells.to_dict("records")
    ]
    table(
        ["Example", "n", "p", "Method", "Batch", "Metric", "Paper", "Ours", "Replicates", "Verdict"],
        rows,
        right=(0, 1, 2, 4, 6, 7, 8),
    )
    counts = cells["verdict"].value_counts()
    say(
        "",
        f"Of {len(cells)} figures, {counts.get('match', 0)} match, {counts.get('better', 0)} are better and "
        f"{counts.get('miss', 0)} miss.",
    )
