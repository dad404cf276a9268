"""Terms and statements: how they are written, what their exact values are, and how they print.

A *term* is an expression in matrices and scalars that stays as it was written. A *statement* is an identity between
terms with its assumptions, as a list of nodes. An *instance* gives exact values to all its sizes and letters.

From what a user writes to a statement. These are trusted for what a statement means:

    term            `Term` and its operators
    constructs      the sympy classes that hold what sympy lacks, such as vec
    declarations    the properties of letters, such as "symmetric"
    translate       an identity with its assumptions becomes a statement
    expressions     one expression becomes a node, with the help of `powers` and `sums`
    building        nodes are added with their shapes checked
    statement       the nodes

From a statement to print. These are trusted for what a reader is told:

    description     a statement in words, with its conditions
    printing        a node as a formula, in any style
    style           what a style is
    text            the style of plain text
    mathml, latex   the other styles
    sketch          the style that keeps a formula as a tree, to be written later
    widths          how wide a sketch is on the page
    breaking        a sketch as lines of a given width

From a statement to exact values. These are trusted for counterexamples:

    evaluation      the value of each node on an instance
    exact_algebra   inverses, determinants and pseudoinverses of exact matrices
    numbers         their entries, which may hold square roots and symbols
    unruled         the value of what the prover has no rules for

The search for instances, which are tested by evaluation:

    instances       the search itself
    candidates      the random matrices that it tries
    unknowns        solving linear assumptions for a letter
"""
