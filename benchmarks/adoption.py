"""How often the audit fails an adopted list, honest or faulty, and what it finds in two real trials.

    python -m benchmarks.adoption [--honest 2000] [--faulty 200] [--data FOLDER]

The lists come from the tests' plain generator. FOLDER holds opt.csv and indo_rct.csv from R's medicaldata.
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
]
FAULTS = {
    "swapped": "labels swapped",
    "fair": "a fair coin",
    "fixed": "no randomness",
    "ignored": "one factor ignored",
    "halfway": "a change part-way",
    "last quarter": "a change part-way",
}
REAL = {
    "opt.csv": ({"patient": "PID", "arm": "Group", "site": "Clinic"}, ["C", "T"], ["KY", "MN", "MS", "NY"]),
    "indo_rct.csv": (
        {"patient": "id", "arm": "rx"},
        ["0_placebo", "1_indomethacin"],
        ["1_UM", "2_IU", "3_UK", "4_Case"],
    ),
}


def error_rates(folder: Path, honest: int, faulty: int):
    def rates(results):
        results = list(results)
        failed = sum(not each.ok for each in results)
        biased = sum(bool(each.consistency.selection_bias) for each in results)
        return [f"{count / len(results):.1%}" for count in (failed, biased)]

    for name, design, ratios, maker in CASES:

        def audits(count, fault, design=design, ratios=ratios, maker=maker):
            made = (lists.rows_of(maker(ratios=ratios, fault=fault), seed) for seed in range(count))
            return [lists.judged(folder, rows, design, ratios) for rows in made]

        row = [name, ":".join(map(str, ratios)), *rates(audits(honest, None))]
        for fault, words in FAULTS.items():
            symmetric = fault == "swapped" and design["method"] == "blocks" and len(set(ratios)) == 1
            if symmetric or (fault == "ignored" and design["method"] == "efron"):
                row.append("-")
                continue
            found = [each.consistency.fault for each in audits(faulty, fault)]
            named = sum(bool(each and each.startswith(words)) for each in found)
            row.append(f"{sum(map(bool, found)) / faulty:.0%} ({named / faulty:.0%})")
        yield row
    made = (lists.rows_of(lists.simple(), seed) for seed in range(honest))
    yield ["`cr`", "1:1", *rates(lists.judged(folder, rows, {"method": "cr"}) for rows in made), *"-" * 6]
    row = ["`dbcd`", "1:1"]
    for count, fair in ((honest, False), (faulty, True)):
        made = (lists.adaptive_rows(seed, fair=fair) for seed in range(count))
        found = rates(lists.judged(folder, rows, lists.DBCD, tables=lists.BINARY) for rows in made)
        row += ["-", found[0], *"-" * 4] if fair else found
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
    parser.add_argument("--honest", type=int, default=2000)
    parser.add_argument("--faulty", type=int, default=200)
    parser.add_argument("--data", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.data:
            headers = ["Trial", "Block sizes", "Verdict", "Impossible", "Finding"]
            markdown(headers, real_trials(Path(folder), given.data))
        if given.honest:
            headers = ["Design", "Ratio", "Honest lists failed", "Bias suspected", *FAULTS]
            markdown(headers, error_rates(Path(folder), given.honest, given.faulty))


if __name__ == "__main__":
    main()
