"""Reading problems from users' files, and writing files safely.

One rule holds throughout: a reader yields all that a file holds, and whatever is not used goes into the `Ledger` with
its reason. The modules, in the order in which the data pass through them:

1. A file becomes entries, one for each variable or sheet (`variable`). `formats` picks the reader: `archives`, `hdf5`,
   `matlab`, `matrix_market`, `octave`, `json_data`, `workbook`, `arrow` or `text`. `numerals` reads numbers from text
   for all, and `other_formats` names what is not read.
2. A table becomes a `grid` of cells: text by `text`, with `decoding`, `separators` and `pieces`; a sheet by `workbook`,
   with `xlsx`; JSON by `json_tables`; Parquet and Feather by `arrow`, with `arrow_sizes`.
3. The grid is reduced to its `body`, the rows of data. `comments`, `header` and `naming` judge the other rows against
   the `shape` of the whole.
4. The body becomes numbers in `table`, with the help of `columns`, `marks` and `suspects`.
5. Entries and columns get their roles in the problem, as the `options` say: `sources`, `gathering` and `regression`.
   `predictors` computes powers and products of columns, and `deviations` warns of a sigma in another role.
6. The parts are checked against each other in `pairing`, and made into a problem in `building`.

`load` runs these steps, and `from_flags` calls it for the commands. `saving` writes files.
"""
