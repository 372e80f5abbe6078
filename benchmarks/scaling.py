"""A study's time and memory against its replicates and workers."""

import tempfile

from benchmarks.reporting import markdown, run_command

CASES = ((1, 1), (500, 1), (5_000, 1), (5_000, 2))
ROUNDS = 3


def study(replicates: int, workers: int) -> tuple[float, float]:
    """Run Example 1 under arcs-cov from the command line."""
    with tempfile.TemporaryDirectory() as out:
        flags = ["--replicates", replicates, "--workers", workers, "--out", out, "--no-report"]
        return run_command("study", "example1", "--set", 'designs=[{method="arcs-cov"}]', *flags)


if __name__ == "__main__":
    # A shared machine's speed drifts over minutes, so the cases take turns and each keeps its best time.
    rounds = [{case: study(*case) for case in CASES} for _ in range(ROUNDS)]
    runs = {case: min(each[case] for each in rounds) for case in CASES}
    markdown(
        ["Replicates", "Workers", "Seconds", "Peak MB"],
        ([*case, f"{seconds:.1f}", f"{memory:.0f}"] for case, (seconds, memory) in runs.items()),
    )
    start, few, many, shared = (seconds for seconds, _ in runs.values())
    print(f"Ten times the replicates, start-up aside: {(many - start) / (few - start):.1f}× the time.")
    print(f"Two workers against one, start-up included: {many / shared:.2f}× the speed.")
    print("Round by round:", ", ".join(f"{each[5_000, 1][0] / each[5_000, 2][0]:.2f}×" for each in rounds))
