"""The rules of the family `tree` for the standard form `rows` (docs/proofs-rows.md)."""
