"""The rules of the family `basis`. Start at rules.py."""
