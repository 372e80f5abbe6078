"""The time and memory of one trial of 5,000 patients and 1,500 covariates, with its files and report."""

import tempfile

from benchmarks.reporting import run_command

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        sizes = ["--set", "patients=5000", "--set", "covariates.count=1500", "--set", "designs.batch=100"]
        seconds, memory = run_command("run", "example1", *sizes, "--out", out)
    print(f"{seconds:.0f} s, and at most {memory:.0f} MB")
