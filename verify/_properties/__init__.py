"""The properties of the library: rules that its numerical code has to obey on every drawn case.

`registry` says what a property is and how to add one. `judging` has the judge to which a property hands its
comparisons. The properties themselves are in `library`, and the other modules build their inputs and expectations.
"""
