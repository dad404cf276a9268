"""The paper as claims, one module a section. Run them with ``eils-verify prove`` or ``pytest --pyargs proofs``.

Wang, Li and Yang, "On the condition number theory of the equality constrained indefinite least squares
problem", arXiv:1611.05949. This package is there to be read and edited; it is not part of the public interface.
"""

ORDER = (
    "lemmas",
    "section1",
    "section2",
    "section3",
    "section4",
    "library",
    "finite",
    "structured",
    "derived",
    "jacobian",
    "errata",
)

SLOWEST = ("derived", "errata")
"""The slow modules that come late in the order. Workers start on them first, so as to finish at about the same time."""

SECTIONS = {
    "1": "Section 1: the problem and its augmented system",
    "2": "Section 2: preliminaries",
    "3": "Section 3: the condition numbers of the EILS problem",
    "4": "Section 4: the ILS, WLS and ELS problems",
    "5": "Section 5: the experiments",
    "": "The library's own forms, beyond the paper",
}
"""The headings of summaries, by the first digit in a claim's source."""

NUMBERED = {1: 7, 2: 6, 3: 18, 4: 26}
"""How many numbered equations each section has."""

UNCLAIMED = {
    "1.1": "defines the EILS problem",
    "1.7": "a rule of thumb to first order; `eils.assess` gives its three terms",
    "2.1": "defines division entry by entry",
    "2.5": "defines the projection map",
    "3.2": "defines the product norm",
    "4.1": "defines the ILS problem",
    "4.5": "defines the WLS problem",
    "4.17": "defines the ELS problem",
    "4.18": "defines the assumption of the ELS problem",
}
"""The numbered equations that have no claim, with the reason."""

EQUIVALENT_MUTANTS = {
    (f"normwise.{function}", f"swapped arguments {i} and {i + 1} of ops.hstack"): (
        "it only reorders the columns of F, which changes neither FFᵀ nor any norm that the library takes"
    )
    for function in ("factor_form", "definite_factor_form")
    for i in (1, 2, 3)
}
"""The edits of ``eils-verify mutate`` that change no value, with the reason."""
