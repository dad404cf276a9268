"""A theory as the text of a module that needs only numpy.

code_writer   the operations of an evaluation as Python expressions
standalone    the part that is the same for every problem
source        the whole text
"""
