"""Holding a function or a program to reference values: drawing cases, judging, shrinking, and stored suites.

recipes, sampling, cases     valid problems from a few parameters; which are drawn; the truth about them
tolerance                    the error of a result, and the error that is allowed
hunting                      the search for a failing case, and its shrinking
subject, engine, failure     calling a user's function, judging it and telling a failure, for any kind of problem
least_squares, check         `verify.check`: that engine on least squares problems
source                       values as code that repeats a failure
parallel                     running jobs on an executor
suites                       files of reference data
"""
