"""High-precision values. Nothing here imports the library's formulas or its solver."""
