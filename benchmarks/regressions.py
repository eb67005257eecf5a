"""Every named fit, timed by turns against another checkout, such as the last release.

    python -m benchmarks.regressions OTHER_CHECKOUT [--events 400 100000] [--only NAME ...] [--rounds 5]

It exits with 1 if the estimates differ, or a fit is slower here in every round.
"""

import argparse
import sys
from pathlib import Path

import mendwise
from benchmarks.fleets import maintained_fleet
from benchmarks.peers import turns
from benchmarks.scaling import MODELS, options_of

HERE = Path(__file__).parents[1]
NAMED = [name for name in MODELS if name != "auto"]
AGREEMENT = 1e-5


def fitting(request):
    histories, options = maintained_fleet(request["events"]), options_of(request["name"])

    def call():
        parameters = mendwise.fit(histories, options).report.parameters
        return [figure or 0.0 for found in parameters for figure in (found.estimate, found.std_error)]

    return call


def rival(checkout):
    """This file's `fitting`, on that checkout's library."""
    start = "from benchmarks.regressions import fitting, turns; turns.serve(fitting)"
    return turns.rival(sys.executable, "-c", start, PYTHONPATH=f"{checkout / 'models'}:{HERE}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--events", type=int, nargs="+", default=[400, 100_000])
    parser.add_argument("--only", nargs="+", choices=NAMED, default=NAMED, metavar="NAME")
    parser.add_argument("--rounds", type=int, default=5)
    asked, faults = parser.parse_args(), []
    if not (asked.other / "models" / "mendwise").is_dir():
        parser.error(f"{asked.other} is not a checkout of Mendwise.")
    print("| Model | Events | There, s | Here, s | Times faster | Estimates differ by |\n" + "|---" * 6 + "|")
    with rival(HERE) as here, rival(asked.other.resolve()) as there:
        for events in asked.events:
            for name in asked.only:
                ours, theirs = turns.take_turns([here, there], {"name": name, "events": events}, asked.rounds)
                (usual, least, most), apart = turns.times_faster(ours, theirs), turns.apart(ours, theirs)
                times = f"{turns.seconds(theirs):.3f} | {turns.seconds(ours):.3f}"
                ratio = f"{usual:.2f} ({least:.2f} to {most:.2f})"
                print(f"| {name} | {events:,} | {times} | {ratio} | {apart:.0e} |", flush=True)
                faults += [f"{name} is slower at {events:,} events."] * (most < 1)
                faults += [f"{name} differs at {events:,} events."] * (apart > AGREEMENT)
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    main()
