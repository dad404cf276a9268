"""The subcommands that measure: paper, which repeats the paper's experiments, and benchmark.

They verify nothing, so their exit status does not depend on what they measure.
"""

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

_METHOD_WIDTH = 110
"""The width in characters to which the method of a benchmark is wrapped."""


def _print_table(text: str) -> None:
    """Print a table and a blank line at once, since the next table may take minutes."""
    print(text, end="\n\n", flush=True)


def paper(arguments: Namespace) -> None:
    """Run ``eils-verify paper``: print the paper's four tables beside new measurements, and perhaps draw those."""
    if arguments.plot:
        check_picture(arguments.plot, arguments.force)
    # The effort says how many draws, sizes and rounds of timing there are.
    effort = experiments.FULL if arguments.full else experiments.QUICK
    rng = np.random.default_rng(arguments.seed)

    errors = experiments.errors_and_bounds(effort, rng)
    _print_table(experiments.table_1(errors))
    # ``printed`` holds the paper's own figures. Its tables also say which methods are timed.
    normwise_times = experiments.timings(effort, rng, "normwise", printed.TABLE_2)
    _print_table(experiments.time_table("Table 2. The normwise number", normwise_times, printed.TABLE_2))
    mixed_times = experiments.timings(effort, rng, "mixed", printed.TABLE_3)
    _print_table(experiments.time_table("Table 3. The mixed number", mixed_times, printed.TABLE_3))
    print(experiments.table_4(effort, rng))

    if arguments.plot:
        save_figure(figure_of(errors, normwise_times, mixed_times), arguments.plot, arguments.force)
        tell(f"Wrote {arguments.plot}.")


def benchmark(arguments: Namespace) -> None:
    """Run ``eils-verify benchmark``: print the machine, and then the method and the figures of each named benchmark."""
    requested_names = arguments.names if arguments.names else ["speed"]
    names = [choice("The benchmark", name, list(BENCHMARKS)) for name in requested_names]
    heading = f"Machine: {machine()}."
    if arguments.small:
        heading += " These are toy sizes, not those of the method."
    print(heading)
    for name in names:
        # The method is a text that says how it measures. The function yields the rows of its table.
        method, measure = BENCHMARKS[name]
        print()
        print(textwrap.fill(f"{name}. Method: {method}", _METHOD_WIDTH), flush=True)
        measurements = list(progress(measure(arguments.small), name))
        print(as_text([("what", "measured"), *measurements], left_columns=2), flush=True)
