"""The commands that measure: paper and benchmark."""

import textwrap
from argparse import Namespace

import numpy as np

from eils._support.figures import check_picture, save_figure
from eils._support.inputs import choice
from eils._support.progress import progress
from eils._support.running import tell
from eils._support.tables import as_text

from .._experiments import paper as experiments
from .._experiments import printed
from .._experiments.benchmarks import BENCHMARKS
from .._experiments.plots import figure_of
from .._experiments.timing import machine


def paper(arguments: Namespace) -> None:
    if arguments.plot:
        check_picture(arguments.plot, arguments.force)
    mode, rng = (experiments.FULL if arguments.full else experiments.QUICK, np.random.default_rng(arguments.seed))
    errors = experiments.example_1(mode, rng)
    print(experiments.table_1(errors), end="\n\n", flush=True)
    times = []
    for number, kind, table in ((2, "normwise", printed.TABLE_2), (3, "mixed", printed.TABLE_3)):
        times.append(experiments.timings(mode, rng, kind, table))
        print(experiments.time_table(f"Table {number}. The {kind} number", times[-1], table), end="\n\n", flush=True)
    print(experiments.table_4(mode, rng))
    if arguments.plot:
        save_figure(figure_of(errors, *times), arguments.plot, arguments.force)
        tell(f"Wrote {arguments.plot}.")


def benchmark(arguments: Namespace) -> None:
    names = [choice("The benchmark", name, list(BENCHMARKS)) for name in arguments.names or ["speed"]]
    print(f"Machine: {machine()}." + " These are toy sizes, not those of the method." * arguments.small)
    for name in names:
        method = " ".join((BENCHMARKS[name].__doc__ or "").split())
        print("", textwrap.fill(f"{name}. Method: {method}", 110), sep="\n", flush=True)
        rows = list(progress(BENCHMARKS[name](arguments.small), name))
        print(as_text([("what", "measured", "target"), *rows], 3), flush=True)
