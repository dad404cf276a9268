"""Terms and statements: how they are written, what their exact values are, and how they print."""
