"""Property tests: of the library, and of a user's own function."""
