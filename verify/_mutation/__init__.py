"""Mechanical wrong edits of the library, and whether the claims and the properties catch them."""
