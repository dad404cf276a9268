"""True values in high precision, computed with none of the library's formulas and without its solver.

The reference also reads the arguments of a call by itself, so that it shares nothing with the library from the meaning
of an argument to the last digit. These modules do the reading:

- `entries` makes exact numbers of what was passed.
- `arguments`, with `metric` and `redundancy`, reads the arguments of a problem, and `problem` holds the result.
- `question` reads the options of a condition number, and `uncertainty` the errors that are stated for the data.

Three computations follow. They repeat each other on purpose, since each is a check of the others:

- In rational numbers, `exact` finds the solution, and `sensitivities` the numbers of a report.
- In mpmath, `jacobian` differentiates the defining equations, and `values` takes the condition numbers from that.
- In balls, which provably hold the truth, `enclosure` finds the condition numbers, `propagation` the worst cases and
  covariances, `guarantee` what lies beyond first order, `backward` the backward error of an x, and `yardsticks` the
  conditions against which errors are judged.

`matrices` has the linear algebra in rational numbers and balls, and `mpmath_algebra` that in mpmath. The loop that
raises the working precision is in `rising_precision`.
"""
