"""The paper as claims, one module a section. Run them with ``eils-verify prove``.

Wang, Li and Yang, "On the condition number theory of the equality constrained indefinite least squares
problem", arXiv:1611.05949. This package is there to be read and edited; it is not part of the public interface.
"""

ORDER = ("lemmas", "section1", "section3", "section4", "library", "jacobian", "errata")

NUMBERED = {1: 7, 2: 6, 3: 18, 4: 26}
"""How many numbered equations each section has."""

DEFINITIONS = {
    "1.1": "the EILS problem",
    "2.1": "division entry by entry",
    "2.5": "the projection map",
    "3.2": "the product norm",
    "4.1": "the ILS problem",
    "4.5": "the WLS problem",
    "4.17": "the ELS problem",
    "4.18": "the assumption of the ELS problem",
}
"""The numbered equations that assert nothing."""

EQUIVALENT_MUTANTS = {
    (f"normwise.{function}", f"swapped arguments {i} and {i + 1} of ops.hstack"): (
        "it only reorders the columns of F, which changes neither FFᵀ nor any norm that the library takes"
    )
    for function in ("factor_form", "definite_factor_form")
    for i in (1, 2, 3)
}
"""The edits of ``eils-verify mutate`` that change no value, with the reason."""
