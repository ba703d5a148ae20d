"""What every way of stating a QAP comes to: whole costs on the user's facilities and locations."""

from dataclasses import dataclass, field

from ibmcpp._problems.qap.merging import Products
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.standard import BoolArray, IntArray


@dataclass(frozen=True, kw_only=True)
class Model:
    """The cost is the sum of `constant`, `linear`, `product` and `products`.

    `linear` and `allowed` have one more column than there are locations. It stands for staying out,
    so the location −1 finds it. A facility that stays out has no part in any product.
    """

    facilities: Side
    locations: Side
    linear: IntArray
    allowed: BoolArray
    # A flow and a distance matrix. If there is no other product, they are solved as they are.
    product: tuple[IntArray, IntArray] | None = None
    products: Products = field(default_factory=Products)
    # No entry is negative, and a solution must cost nothing in these.
    conflicts: Products = field(default_factory=Products)
    constant: int = 0
