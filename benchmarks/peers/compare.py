"""Run Mendwise and its peers on the same fleets, check that they agree, and print time and memory.

    python benchmarks/peers/compare.py [--rows 100000 1000000] [--only JOB ...] [--rounds 5] [--peers DIR]

The peers are installed into an environment of their own. R's `coxph` joins in where Rscript is found.
It exits with 1 if estimates disagree.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import venv
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import turns
import workload

HERE = Path(__file__).parent
FITS = {
    "andersen_gill": ("Andersen-Gill, Efron, clustered", "survival 2.0"),
    "nhpp": ("Weibull NHPP regression", "lifelines 0.30"),
    "kijima": ("Kijima I", "surpyval 0.30"),
}
AGREEMENT = 2e-3


def peers_python(directory):
    python = directory / "bin" / "python"
    if not python.exists():
        venv.create(directory, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", HERE / "requirements.txt"], check=True)
    return python


@contextmanager
def coxph(rows):
    fleet = workload.simulated_fleet("andersen_gill", rows)
    with tempfile.NamedTemporaryFile() as columns:
        np.vstack([fleet.start, fleet.stop, fleet.device, fleet.design.T]).tofile(columns.name)
        with turns.rival("Rscript", HERE / "coxph.R", columns.name, rows) as ask:
            yield ask


def contest(job, rows, python, rounds):
    """Our answers, then each peer's."""
    rivals = [
        turns.rival(sys.executable, HERE / "ours.py", job, rows),
        turns.rival(python, HERE / "theirs.py", job, rows),
    ]
    if job == "andersen_gill" and shutil.which("Rscript"):
        rivals.append(coxph(rows))
    with ExitStack() as running:
        return turns.take_turns([running.enter_context(rival) for rival in rivals], None, rounds)


def compare_fit(job, rows, python, rounds):
    """Print one row for each peer, and say whether all agree with us."""
    (title, peer), (ours, *others) = FITS[job], contest(job, rows, python, rounds)
    for theirs in others:
        cells = [
            f"{title} | {rows:,} | {theirs[-1].get('name', peer)}",
            f"{turns.seconds(theirs):.2f} | {turns.seconds(ours):.3f}",
            "{:.1f} ({:.1f} to {:.1f})".format(*turns.times_faster(ours, theirs)),
            f"{theirs[-1]['megabytes']:.0f} | {ours[-1]['megabytes']:.0f} | {turns.apart(ours, theirs):.0e}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
    return all(turns.apart(ours, theirs) < AGREEMENT for theirs in others)


def compare_optimum(python, rounds):
    ours, theirs = contest("optimum", 1_000, python, rounds)
    print("\n| Simulated optimum | Seconds a seed | Mean interval | Range over seeds | MB |")
    print("|---" * 5 + "|")
    means = []
    for name, answers in {"repyability 0.15": theirs, "Mendwise": ours}.items():
        intervals = np.array(answers[-1]["figures"])
        means.append(intervals.mean())
        print(
            f"| {name} | {turns.seconds(answers) / len(intervals):.3f} | {means[-1]:.1f} | "
            f"{np.ptp(intervals) / means[-1]:.1%} | {answers[-1]['megabytes']:.0f} |"
        )
    print("\nTimes faster: {:.1f} ({:.1f} to {:.1f}).".format(*turns.times_faster(ours, theirs)))
    return abs(means[0] / means[1] - 1) < 0.1


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", choices=[*FITS, "optimum"], default=[*FITS, "optimum"])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peers", type=Path, default=HERE.parents[1] / ".venv-peers")
    asked = parser.parse_args()
    python = peers_python(asked.peers)
    print(
        "| Job | Rows | Peer | Peer, s | Ours, s | Times faster | Peer, MB | Ours, MB | Estimates differ by |"
    )
    print("|---" * 9 + "|")
    agreed = [
        compare_fit(job, rows, python, asked.rounds)
        for job in FITS
        if job in asked.only
        for rows in asked.rows
    ]
    if "optimum" in asked.only:
        agreed.append(compare_optimum(python, asked.rounds))
    sys.exit(0 if all(agreed) else "The estimates disagree.")


if __name__ == "__main__":
    main()
