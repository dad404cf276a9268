"""What the library and `verify` both build on, and that knows nothing of how a problem is solved."""
