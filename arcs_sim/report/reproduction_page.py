"""The page that sets the ARCS paper's figures beside ours."""

import pandas as pd

from arcs_sim.phrasing import figure, with_error
from arcs_sim.report.charts.reproduction import plot_reproduction
from arcs_sim.report.document import render
from arcs_sim.report.findings.reproduction import reproduction_finding
from arcs_sim.report.svg import chart
from arcs_sim.report.tables import Table


def cell_table(cells: pd.DataFrame) -> Table:
    """Return each published figure beside ours."""
    rows = [
        [
            *(str(row[key]) for key in ("example", "patients", "covariates")),
            row["method"] + ("" if pd.isna(row["batch"]) else f", batch {row['batch']:.0f}"),
            row["metric"],
            f"{row['published']:,.10g}",
            with_error(row["ours"], row["mc_se"]),
            figure(row["tolerance"], 2),
            f"{row['replicates']:,}",
            row["verdict"],
        ]
        for row in cells.to_dict("records")
    ]
    return Table(
        ["Example", "n", "p", "Method", "Metric", "Paper", "Ours", "Tolerance", "Replicates", "Verdict"],
        rows,
        5,
    )


def reproduction_page(cells: pd.DataFrame) -> str:
    """Return the page that sets the paper's figures beside ours."""
    misses = cells[cells["verdict"] == "miss"]
    return render(
        "reproduction.html",
        title="The ARCS paper's figures, beside ours",
        finding=reproduction_finding(cells),
        cautions=[
            "The paper leaves some settings out. Ours are inferred from these same tables, so a match is "
            "not an independent test of them."
        ],
        fewest=int(cells["replicates"].min()),
        agreement=chart(plot_reproduction, cells),
        misses=cell_table(misses),
        cells=cell_table(cells),
    )
