"""Measures Motes against its targets of speed and memory. docs/performance.md gives the method."""

import argparse
import sys
from collections.abc import Callable, Iterator

import costly_sections
import filter_sections
import fit_sections
import gallery_sections
import machine
import posterior_sections
import service_sections
import sharing_sections
import smoother_sections
from cases import CASES
from report import Line, table
from timing import BenchError, Effort

SECTIONS: dict[str, Callable[[Effort], Iterator[Line]]] = {
    "scalar": filter_sections.scalar,
    "peers": filter_sections.peers,
    "sizes": filter_sections.sizes,
    "summaries": filter_sections.summaries,
    "gallery": gallery_sections.workarounds,
    "fixed-lag": smoother_sections.fixed_lag,
    "smoothers": smoother_sections.smoothers,
    "append": smoother_sections.append,
    "workers": service_sections.workers,
    "store": service_sections.store,
    "fit": fit_sections.fit,
    "warm": fit_sections.warm,
    "posteriors": posterior_sections.posteriors,
    "long": posterior_sections.long_series,
    "maxima": posterior_sections.maxima,
    "simulators": costly_sections.filters,
    "pypomp": costly_sections.against_pypomp,
    "costly": costly_sections.estimates,
    "memory": service_sections.memory,
    "compile": service_sections.compiling,
    "check": sharing_sections.checking,
    "accounting": sharing_sections.accounting,
    "yielding": sharing_sections.yielding,
    "reader": service_sections.reader,
    "classic": fit_sections.classic,
}

ON_REQUEST = ("classic", "posteriors", "simulators", "pypomp", "costly")  # too long for every run


def parse_arguments() -> argparse.Namespace:
    listing = "".join(f"  {name:<11}{section.__doc__}\n" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="./run bench",
        description="Measures Motes against its targets of speed and memory.",
        epilog=f"sections:\n{listing}\nExits with 1 if a target is missed or a section fails.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="run only these")
    parser.add_argument("--quick", action="store_true", help="time everything once, roughly")
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"unknown section '{name}'; choose from {', '.join(SECTIONS)}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    effort = Effort(turns=1, seconds=0.7) if arguments.quick else Effort(turns=5, seconds=1.0)
    lines: list[Line] = []
    failures = []
    for name in arguments.sections or [name for name in SECTIONS if name not in ON_REQUEST]:
        print(f"{name}: {SECTIONS[name].__doc__}", file=sys.stderr)
        try:
            for line in SECTIONS[name](effort):
                lines.append(line)
                print("  " + ": ".join(line.cells()[:2]), file=sys.stderr)
        except BenchError as error:
            failures.append(f"FAILED {name}: {error}")
    if lines:
        print(f"\nCPU: {machine.describe()}")
        print("Data: " + ", ".join(case.data.name for case in CASES))
        print(f"Times in ns are for one particle and row.\n\n{table(lines)}", flush=True)
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures or any(line.missed for line in lines) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
