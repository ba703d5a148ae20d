"""The families of rules, and the numbers of the rules that both a writer and a reader name."""

FAMILIES = ("tree", "basis", "surrogate")

# The family `tree`. The core writes its other rules.
PART, END_OF_PART = 10, 11
# The family `surrogate`.
TARGET, DROP, NARROW, SPLIT, CUT = range(1, 6)
# These derive an integer program's missing bounds, in any family.
BOUND, CEILING = 254, 255
