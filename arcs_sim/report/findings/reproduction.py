"""How our figures compare with the ARCS paper's."""

import pandas as pd

from arcs_sim.errors import listed


def reproduction_finding(cells: pd.DataFrame) -> list[str]:
    """Return the lead: the count of each verdict, and where the misses are."""
    counts = cells["verdict"].value_counts()
    better = f", beat {counts['better']:,}" if "better" in counts else ""
    sentences = [
        f"Of the published figures checked ({len(cells):,}), we match {counts.get('match', 0):,} within "
        f"tolerance{better} and miss {counts.get('miss', 0):,}."
    ]
    if misses := cells[cells["verdict"] == "miss"].to_dict("records"):
        places = dict.fromkeys(f"{row['method']} in Example {row['example']}" for row in misses)
        sentences.append(f"Missed: {listed(list(places), 6)}.")
    return sentences
