"""Rules for `QAP(..., rules=[...])`. docs/sizes-and-rules.md describes them."""

from ibmcpp._problems.rows.rules import (
    Rule,
    apart,
    beyond,
    count,
    moves,
    only_at,
    row,
    together,
    within,
)

__all__ = ["Rule", "apart", "beyond", "count", "moves", "only_at", "row", "together", "within"]
