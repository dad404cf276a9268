"""The printout of a theory.

number_formulas   the three condition numbers as formulas
naming            names for parts that are repeated or too wide
typesetting       labelled formulas in lines that fit: text, LaTeX and HTML
display           what the printout says
"""
