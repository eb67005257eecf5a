"""How often a complete record is taken for a cut one, and how often a cut is found.

python -m benchmarks.record_starts [--fleets 200]
"""

import argparse

import numpy as np

from mendwise import read_histories
from tests.support.dated_fleets import COMPLETE, CUT

_FIRST_SEED = 1000
"""The tests use lower ones."""


def outcome(devices):
    histories = read_histories(devices, "days")
    codes = {issue.code for issue in histories.quality}
    return "record_starts_late" in codes, histories.entry.any(), bool(codes & {"stray_date", "stray_event"})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fleets", type=int, default=200)
    seeds = range(_FIRST_SEED, _FIRST_SEED + parser.parse_args().fleets)
    print("| Record | Fleet | Warned | Start moved | Stray |\n|---|---|---|---|---|")
    for record, kinds in {"Complete": COMPLETE, "Cut": CUT}.items():
        for kind, fleet in kinds.items():
            shares = np.mean([outcome(fleet(np.random.default_rng(seed))) for seed in seeds], axis=0)
            print(f"| {record} | {kind} | {' | '.join(f'{share:.1%}' for share in shares)} |")


if __name__ == "__main__":
    main()
