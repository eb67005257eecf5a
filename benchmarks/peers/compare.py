"""Run Mendwise and its peers on the same fleets, check that they agree, and print time and memory.

    python benchmarks/peers/compare.py [--rows 100000 1000000] [--only JOB ...] [--peers DIRECTORY]

The peers are installed into an environment of their own. R's `coxph` joins in where Rscript is found.
Every run is a process of its own on one thread. It exits with 1 if estimates disagree.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
import workload

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
FITS = {
    "andersen_gill": ("Andersen-Gill, Efron, clustered", "survival 2.0"),
    "nhpp": ("Weibull NHPP regression", "lifelines 0.30"),
    "kijima": ("Kijima I", "surpyval 0.30"),
}
AGREEMENT = 2e-3
R_ROWS = 100_000
"""R's time grows with the square of the rows, so larger fleets are left out."""


def run(*command):
    done = subprocess.run(
        list(map(str, command)), env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def peers_python(directory):
    python = directory / "bin" / "python"
    if not python.exists():
        venv.create(directory, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", HERE / "requirements.txt"], check=True)
    return python


def run_r(rows):
    fleet = workload.simulated_fleet("andersen_gill", rows)
    with tempfile.NamedTemporaryFile() as columns:
        np.vstack([fleet.start, fleet.stop, fleet.device, fleet.design.T]).tofile(columns.name)
        return run("Rscript", HERE / "coxph.R", columns.name, rows)


def compare_fit(job, rows, python):
    """Print one row for each peer, and say whether all agree with us."""
    (title, peer), repeats = FITS[job], 5 if rows <= 100_000 else 2
    ours = run(sys.executable, HERE / "ours.py", job, rows, repeats)
    others = {peer: run(python, HERE / "theirs.py", job, rows, repeats)}
    if job == "andersen_gill" and shutil.which("Rscript") and rows <= R_ROWS:
        others["R coxph"] = run_r(rows)
    worst = 0.0
    for name, theirs in others.items():
        mine = np.array(ours["figures"])
        apart = np.max(np.abs(mine - theirs["figures"]) / np.maximum(np.abs(mine), 0.01))
        worst = max(worst, apart)
        seconds, speed_up = (
            f"{theirs['seconds']:.2f} | {ours['seconds']:.3f}",
            theirs["seconds"] / ours["seconds"],
        )
        memory = f"{theirs['megabytes']:.0f} | {ours['megabytes']:.0f}"
        print(
            f"| {title} | {rows:,} | {name} | {seconds} | {speed_up:.1f} | {memory} | {apart:.0e} |",
            flush=True,
        )
    return worst < AGREEMENT


def compare_optimum(python):
    sides = {"repyability 0.15": (python, "theirs.py"), "Mendwise": (sys.executable, "ours.py")}
    print(
        "\n| Simulated optimum | Seconds a seed | Mean interval | Range over seeds | MB |\n"
        + "|---" * 5
        + "|"
    )
    means = []
    for name, (interpreter, script) in sides.items():
        found = run(interpreter, HERE / script, "optimum", 1_000, 2)
        intervals = np.array(found["figures"])
        means.append(intervals.mean())
        print(
            f"| {name} | {found['seconds'] / len(intervals):.3f} | {means[-1]:.1f} | "
            f"{np.ptp(intervals) / means[-1]:.1%} | {found['megabytes']:.0f} |"
        )
    return abs(means[0] / means[1] - 1) < 0.1


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", choices=[*FITS, "optimum"], default=[*FITS, "optimum"])
    parser.add_argument("--peers", type=Path, default=HERE.parents[1] / ".venv-peers")
    asked = parser.parse_args()
    python = peers_python(asked.peers)
    print(
        "| Job | Rows | Peer | Peer, s | Ours, s | Times faster | Peer, MB | Ours, MB | Estimates differ by |"
    )
    print("|---" * 9 + "|")
    agreed = [compare_fit(job, rows, python) for job in FITS if job in asked.only for rows in asked.rows]
    if "optimum" in asked.only:
        agreed.append(compare_optimum(python))
    sys.exit(0 if all(agreed) else "The estimates disagree.")


if __name__ == "__main__":
    main()
