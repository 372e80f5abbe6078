"""How often the audit fails an adopted list, honest or faulty, and what it finds in two real trials.

    python -m benchmarks.adoption [--honest 1000] [--faulty 100] [--cases 0 1 ...] [--data FOLDER]

The lists come from the tests' plain generator.
FOLDER holds opt.csv and indo_rct.csv from R's medicaldata.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from arcs_sim import adopt, audit
from benchmarks.reporting import markdown

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import lists

STRATIFIED = {"method": "blocks", "strata": ["stage"]}
CASES = [
    ("`minimization`", lists.MINIMIZATION, (1, 1), lists.coin),
    ("`minimization`", lists.MINIMIZATION, (1, 1, 1), lists.coin),
    ("`minimization`", lists.MINIMIZATION, (1, 2), lists.coin),
    ("`minimization`", lists.MINIMIZATION, (2, 1, 1), lists.coin),
    ("`efron`", {"method": "efron"}, (1, 1), partial(lists.coin, 2 / 3, ())),
    ("`blocks` of 4", STRATIFIED, (1, 1), lists.blocks),
    ("`blocks` of 3 and 6", STRATIFIED | {"block_size": [3, 6]}, (1, 2), partial(lists.blocks, (3, 6))),
    ("`cr`", {"method": "cr"}, (1, 1), lambda ratios, fault: lists.simple(ratios)),
    ("`dbcd`", lists.DBCD, (1, 1), None),
]
FAULTS = {
    "swapped": "labels swapped",
    "fair": "a fair coin",
    "fixed": "no randomness",
    "ignored": "one factor ignored",
    "halfway": "a change part-way",
    "last quarter": "a change part-way",
}
UNFIT = {"efron": {"ignored"}, "cr": FAULTS.keys(), "dbcd": FAULTS.keys() - {"fair"}}
REAL = {
    "opt.csv": ({"patient": "PID", "arm": "Group", "site": "Clinic"}, ["C", "T"], ["KY", "MN", "MS", "NY"]),
    "indo_rct.csv": (
        {"patient": "id", "arm": "rx"},
        ["0_placebo", "1_indomethacin"],
        ["1_UM", "2_IU", "3_UK", "4_Case"],
    ),
}


def audits(folder: Path, case, count: int, fault: str | None):
    _, design, ratios, maker = case
    for seed in range(count):
        if maker:
            yield lists.judged(folder, lists.rows_of(maker(ratios=ratios, fault=fault), seed), design, ratios)
        else:
            rows = lists.adaptive_rows(seed, fair=bool(fault))
            yield lists.judged(folder, rows, design, tables=lists.BINARY)


def error_rates(folder: Path, places: list[int], honest: int, faulty: int):
    for place in places:
        case = name, design, ratios, _ = CASES[place]
        method = design["method"]
        found = [each.consistency for each in audits(folder, case, honest, None)]
        row = [
            name,
            ":".join(map(str, ratios)),
            f"{sum(bool(each.fault) for each in found)} of {len(found):,}",
        ]
        row.append(sum(bool(each.selection_bias) for each in found))
        for fault, words in FAULTS.items() if faulty else ():
            # Equal blocks with their labels swapped are still equal blocks.
            if fault in UNFIT.get(method, ()) or (method, fault, ratios) == ("blocks", "swapped", (1, 1)):
                row.append("-")
                continue
            faults = [each.consistency.fault or "" for each in audits(folder, case, faulty, fault)]
            named = sum(each.startswith(words) for each in faults)
            row.append(f"{sum(map(bool, faults)) / len(faults):.0%} ({named / len(faults):.0%})")
        yield row


def real_trials(folder: Path, data: Path):
    for name, (columns, arms, sites) in REAL.items():
        for sizes in ([4], [2, 4], [2, 4, 6], [2, 4, 6, 8], [2, 4, 6, 8, 10, 12]):
            (protocol := folder / "real.toml").write_text(
                f'sites = {sites}\narms = [{{name = "{arms[0]}"}}, {{name = "{arms[1]}"}}]\n'
                'covariates = {age = "number"}\noutcome = {kind = "binary"}\n'
                f'designs = [{{method = "blocks", strata = ["site"], block_size = {sizes}}}]'
            )
            result = audit(adopt(data / name, protocol, columns=columns).log)
            found = result.consistency
            yield [
                name,
                sizes,
                result.faithful.status,
                len(found.impossible),
                found.fault or found.tallies[0],
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--honest", type=int, default=1000)
    parser.add_argument("--faulty", type=int, default=100)
    parser.add_argument("--cases", type=int, nargs="*", default=range(len(CASES)))
    parser.add_argument("--data", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.data:
            headers = ["Trial", "Block sizes", "Verdict", "Impossible", "Finding"]
            markdown(headers, real_trials(Path(folder), given.data))
        if given.cases:
            headers = ["Design", "Ratio", "Honest lists failed", "Bias suspected"]
            headers += list(FAULTS) if given.faulty else []
            markdown(headers, error_rates(Path(folder), given.cases, given.honest, given.faulty))


if __name__ == "__main__":
    main()
