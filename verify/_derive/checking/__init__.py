"""Random problems of a theory with their true values. The engine that hunts and scores is `verify._checking`.

starting   starting values for equations that are not linear
problems   the drawn values
judging    the truth about them, and the accuracy that can be asked for
check      the work of `Theory.check`
suite      the work of `Theory.write_suite`
"""
