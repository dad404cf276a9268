"""Suites: files of cases with their true values. Making, storing and exporting them, and scoring results against them.

schema, texts           the JSON of a suite, as types; numbers as the strings in it
storage, exporting      reading and writing both formats; the copies as doubles in .mat and .npz files
records, theory_records a stored case as a `Record`, or as a `TheoryRecord`
plan, entries           the problems of a seeded suite; computing the stored form of a case
writing, resuming       `write_suite`, and the folder from which it resumes
comparing               scoring the results of another program
"""
