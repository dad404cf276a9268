"""Claims: how they are stated, found, run and reported.

A *claim* is a function that states an identity, and is run as a test. In the order of its life:

- `claim` marks the function, and keeps what is known of it in the `Claim` of `record`. Claims share assumptions by a
  `setting`, and `proving` decides one identity within one.
- `discovery` finds the claims of a name or a path, for which `importing` loads the user's code.
- `running` runs a claim, also on the exact `instances` of its setting, and gives its `outcome`. Meanwhile
  `watching` notes the formulas of the library that it calls.
- `workers` runs the built-in claims in several processes, and `garbage` spares a process needless collections.
- `report` and `page` put outcomes into text, JSON and HTML. `certificates` saves their proofs and audits saved ones.
"""
