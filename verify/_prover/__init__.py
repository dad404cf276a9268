"""A prover of matrix identities. Only ``translate`` and ``checker`` have to be trusted for a proof."""
