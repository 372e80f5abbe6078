"""How often the planned test rejects at 5% with no effect, where that is likeliest to go wrong."""

from collections.abc import Iterator
from typing import Any

from scipy import stats

from benchmarks.reporting import arms_of, example1, figures, markdown
from benchmarks.score import MODELS

REPLICATES = 5_000
METHODS = ("cr", "arcs-cov", "arcs-score")
FIFTY = MODELS["Fifty weak covariates"] | {"seed": 21}
INDEPENDENT = {"patients": 60, "covariates.correlation": 0.0}
CASES: dict[str, dict[str, Any]] = {
    "Example 1": {},
    "Fifty weak covariates of 150": FIFTY,
    "Thirty weak covariates, 60 patients": INDEPENDENT
    | {"seed": 11, "covariates.count": 30, "outcome.mean": " + ".join(f"0.3*x{j}" for j in range(1, 31))},
    "No signal": MODELS["No signal"],
    "40 patients": {"patients": 40},
    "Binary, with a risk of 10%": {"outcome": {"kind": "binary", "mean": "x1 - 2.57"}},
    "Three arms, any comparison": {"arms": arms_of(1, 1, 1)},
    "1:2": {"arms": arms_of(1, 2)},
}


def levels() -> Iterator[list[str]]:
    """The default test's level, the t-test's, and the adjusted estimate's spread."""
    cases = [(title, keys, METHODS) for title, keys in CASES.items()]
    cases.append(('Fifty weak, `learn = "selected"`', FIFTY | {"analysis.learn": "selected"}, METHODS[:1]))
    for title, keys, methods in cases:
        # Balance is not asked about here, so it is measured on one covariate, which is quick.
        null = {"outcome.effect": 0, "outcome.prognostic": ["x1"]}
        study = example1(methods, keys | null, REPLICATES, analysis=True)
        arm = "B" if len(study.scenario.arms) > 2 else ""
        for method in methods:
            yield [
                title,
                f"`{method}`",
                *figures(study, "adjusted_rejection_rate", method, 100),
                *figures(study, "unadjusted_rejection_rate", method, 100, arm),
                *figures(study, "adjusted_effect_scaled_sd", method, arm=arm),
            ]


def named_power() -> Iterator[list[str]]:
    """With the true covariates named, a balanced trial's t is noncentral on n − 5 degrees of freedom."""
    keys = INDEPENDENT | {"seed": 14, "covariates.count": 20, "analysis.adjust_for": ["x1", "x2", "x3"]}
    keys |= {"outcome": {"effect": 0.75, "mean": "0.5*x1 + 0.5*x2 + 0.5*x3"}}
    designs = [{"method": "atkinson", "covariates": ["x1", "x2", "x3"]}, "cr", "minimization"]
    study, critical, shift = example1(designs, keys, REPLICATES), stats.t.ppf(0.975, 55), 0.75 * 15**0.5
    yield ["Noncentral t, perfect balance", f"{100 * stats.nct.sf(critical, 55, shift):.1f}"]
    for design in study.scenario.designs:
        yield [f"`{design.label}`", *figures(study, "adjusted_rejection_rate", design.label, 100)]


def rerandomized() -> Iterator[list[str]]:
    """With 19 or 99 runs the test is exact at 5%."""
    small = {"patients": 30, "seed": 32, "covariates": {"count": 2}, "outcome.mean": "2*x1"}
    for title, method, keys, replicates, runs in (
        ("30 patients, effect 1.2", "cr", small | {"outcome.effect": 1.2}, 1_000, 99),
        ("30 patients, no effect", "cr", small | {"outcome.effect": 0}, REPLICATES, 19),
        ("Fifty weak covariates, no effect", "arcs-score", FIFTY | {"outcome.effect": 0}, 500, 19),
    ):
        study = example1([method], keys, replicates, rerandomizations=runs)
        rates = (
            figures(study, f"{test}_rejection_rate", method, 100)[0]
            for test in ("rerandomization", "adjusted")
        )
        yield [title, f"`{method}`", f"{replicates:,} × {runs}", *rates]


if __name__ == "__main__":
    markdown(["Case", "Design", "Planned test, %", "t-test, %", "Adjusted scaled SD"], levels())
    markdown(["Design", "Power, %"], named_power())
    markdown(["Case", "Design", "Trials × runs", "Re-randomization, %", "Planned test, %"], rerandomized())
