"""The search for proofs of matrix identities. It need not be trusted: `verify._checker` checks what it finds."""
