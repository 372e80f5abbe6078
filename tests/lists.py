"""Allocation lists as another system would make them, honest or faulty, with none of the product's rules."""

import csv
import json
import math
from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from arcs_sim import adopt, audit

FACTORS = {"sex": ["f", "m"], "stage": ["i", "ii", "iii"], "age": ["a", "b", "c", "d"]}
NAMES = "ABC"


def coin(bias=0.85, factors=tuple(FACTORS), ratios=(1, 1), fault=None):
    """Minimization over slots, by each slot's variance of counts. With no factor it is Efron's coin."""
    arm_of = np.repeat(range(len(ratios)), ratios)
    counts = defaultdict(lambda: np.zeros(len(arm_of)))

    def allocate(patient, share, random):
        cells = [(name, patient[name]) for name in factors if (fault, name) != ("ignored", "stage")] or [None]
        spreads = sum((counts[cell] + np.eye(len(arm_of))).var(axis=1) for cell in cells)
        best = np.isclose(spreads, spreads.min())
        fair = fault == "fair" or share >= {"halfway": 0.5, "last quarter": 0.75}.get(fault, 1)
        chance = {"swapped": 1 - bias, "fixed": 1.0}.get(fault, bias)
        odds = (
            None if fair or best.all() else np.where(best, chance / best.sum(), (1 - chance) / (~best).sum())
        )
        slot = random.choice(len(arm_of), p=odds)
        for cell in cells:
            counts[cell][slot] += 1
        return arm_of[slot]

    return allocate


def blocks(sizes=(4,), strata=("stage",), ratios=(1, 1), fault=None):
    """Shuffled blocks, made whole before their first patient comes."""
    left = defaultdict(list)

    def allocate(patient, share, random):
        if fault == "fair" or share >= {"halfway": 0.5, "last quarter": 0.75}.get(fault, 1):
            return random.choice(len(ratios), p=np.divide(ratios, sum(ratios)))
        own = left[tuple(patient[name] for name in strata if (fault, name) != ("ignored", "stage"))]
        if not own:
            rounds = random.choice(sizes) // sum(ratios)
            own += (
                list(np.repeat(range(len(ratios)), ratios[::-1] if fault == "swapped" else ratios)) * rounds
            )
            if fault != "fixed":
                random.shuffle(own)
        return own.pop()

    return allocate


def simple(ratios=(1, 1)):
    return lambda patient, share, random: random.choice(len(ratios), p=np.divide(ratios, sum(ratios)))


def rows_of(allocate, seed, patients=200):
    """Two patients a day. `weight` is a covariate that no design uses, and no arm has an effect."""
    random, rows = np.random.default_rng(seed), []
    for number in range(patients):
        row = {"patient": f"K{number + 1}", "date": date(2024, 1, 15) + timedelta(days=number // 2)}
        row |= {name: levels[random.integers(len(levels))] for name, levels in FACTORS.items()}
        row["weight"] = round(70 + 10 * random.normal(), 1)
        row["outcome"] = round(row["weight"] / 10 + (row["sex"] == "m") + random.normal(), 2)
        rows.append(row | {"arm": NAMES[allocate(row, number / patients, random)]})
    return rows


def adaptive_rows(seed, delay=20, patients=200, fair=False):
    """Hu and Zhang's coin toward √success, after 40 patients in blocks of two. Outcomes come late."""
    random, opening = np.random.default_rng(seed), blocks((2,), ())
    rows = rows_of(simple(), seed, patients)
    for number, row in enumerate(rows):
        if number < 40:
            arm = opening(row, 0, random)
        else:
            seen = [each for each in rows[:number] if each["outcome_date"] <= row["date"]]
            results = [[each["outcome"] for each in seen if each["arm"] == name] for name in "AB"]
            roots = [math.sqrt((sum(own) + 0.5) / (len(own) + 1)) for own in results]
            shares = [sum(each["arm"] == name for each in rows[:number]) / number for name in "AB"]
            pulls = [root**3 / share**2 for root, share in zip(roots, shares, strict=True)]
            row["chance"] = min(max(pulls[1] / sum(pulls), 0.1), 0.9)
            arm = int(random.random() < (0.5 if fair else row["chance"]))
        row |= {"arm": NAMES[arm], "outcome": int(random.random() < (0.1, 0.8)[arm])}
        row["outcome_date"] = row["date"] + timedelta(days=delay)
    return rows


def files(folder, rows, design, ratios=(1, 1), top="", tables=""):
    """Write the list and its protocol. `top` holds further keys, and `tables` further tables."""
    with (folder / "list.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[-1]))
        writer.writeheader()
        writer.writerows(rows)
    lines = [top, "[covariates]", 'weight = "number"', *(f"{name} = {own}" for name, own in FACTORS.items())]
    for name, ratio in zip(NAMES, ratios, strict=False):
        lines += ["[[arms]]", f'name = "{name}"', f"ratio = {ratio}"]
    lines += ["[[designs]]", *(f"{key} = {json.dumps(value)}" for key, value in design.items()), tables]
    (folder / "protocol.toml").write_text("\n".join(lines))
    return folder / "list.csv", folder / "protocol.toml"


def judged(folder, rows, design, ratios=(1, 1), **more):
    return audit(adopt(*files(folder, rows, design, ratios, **more)).log)


MINIMIZATION = {"method": "minimization", "covariates": list(FACTORS)}
DBCD = {"method": "dbcd", "target": "rsihr"}
BINARY = '[outcome]\nkind = "binary"\n[analysis]\nbetter = "higher"'
