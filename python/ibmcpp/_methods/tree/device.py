"""The array operations of a root's splitting, in PyTorch.

They are those of cpp/include/ibmcpp/tree/lifted/numerics.hpp, and the core says when each is due.
All matrices are whole and symmetric, in the entries' units, and with each line's entries adjacent.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ibmcpp import _core
from ibmcpp._errors import InputError

Floats = NDArray[np.float32]

# For each entry of a lifted matrix: what is kept, and the temporaries of a reflection.
_BYTES_PER_ENTRY = 56
_TRIANGLE_STEPS, _POWER_STEPS = 20, 12


def open_device(name: str, size: int, memory: int) -> "Numerics":
    """For a problem of this size, in a run that may use so much `memory`."""
    needed = _BYTES_PER_ENTRY * (1 + size**2) ** 2
    try:
        device = torch.device(name)
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"PyTorch cannot use the device {name!r}: {reason}") from None
    at_home = _core.confined_bytes(size) + (needed if device.type == "cpu" else 0)
    if at_home > memory:
        raise InputError(
            f"with a device, {size} locations need {at_home / 1e9:.2g} GB of this machine's "
            f"memory, and the limit is {memory / 1e9:.2g} GB"
        )
    try:
        torch.empty(needed, dtype=torch.uint8, device=device)
    except RuntimeError:
        raise InputError(
            f"{size} locations need {needed / 1e9:.2g} GB on the device {name!r}, "
            "which has less free"
        ) from None
    return Numerics(device)


def _carried(x: Tensor, blocks: Tensor) -> Tensor:
    """Bᵀ·x·B for a symmetric x, where B has a 1 and then each line's block along its diagonal."""
    for _ in range(2):
        by_line = blocks.mT @ x[1:].reshape(*blocks.shape[:2], x.shape[1])
        x = torch.cat((x[:1], by_line.flatten(0, 1))).T
    return x


class _Triangles:
    """Their weights all move at once, by accelerated steps of projected gradient."""

    def __init__(self, forms: Tensor, corners: Tensor, weights: Tensor, give: float) -> None:
        self.weights, self._forms = weights, forms
        self._overlaps = math.sqrt(give) * forms.mT @ forms
        self._size = 1 + len(forms) * forms.shape[2]
        signs, turns = corners.view(-1, 3, 2).permute(2, 1, 0)
        self._places = signs * self._size + signs.roll(1, 0)
        self._turns = (turns * turns.roll(1, 0)).float()
        if not len(weights):
            return
        # A weight moves less the more others share its products, and all less than would be stable.
        ones = torch.ones_like(self._turns)
        crowd = _carried(self._spread(ones), self._overlaps.square()).take(self._places).sum(0)
        probe = torch.arange(len(weights), device=weights.device).float().square().sin() + 0.1
        for _ in range(_POWER_STEPS):
            probe = self._answer(probe / probe.norm()) / crowd
        self._rates = 0.75 / (probe.norm() * crowd)

    def pulled(self, x: Tensor) -> Tensor:
        if not len(self.weights):
            return x.clone()
        return x + _carried(self._spread(self._turns * self.weights), self._forms.mT)

    def adjust(self, products: Tensor) -> None:
        """So that each triangle would just hold, if Y gave way as expected."""
        slack, first, ahead = 1 + self._sums(products), self.weights, self.weights
        for step in range(_TRIANGLE_STEPS):
            moved = (ahead - self._rates * (slack + self._answer(ahead - first))).relu_()
            ahead, self.weights = moved.lerp(self.weights, -step / (step + 3)), moved

    def _spread(self, amounts: Tensor) -> Tensor:
        half = amounts.new_zeros(self._size, self._size).put_(
            self._places, amounts, accumulate=True
        )
        return half + half.T

    def _sums(self, products: Tensor) -> Tensor:
        return torch.sum(self._turns * products.take(self._places), 0)

    def _answer(self, change: Tensor) -> Tensor:
        return self._sums(_carried(self._spread(self._turns * change), self._overlaps))


class Numerics:
    def __init__(self, device: torch.device) -> None:
        self._device = device
        self._random = torch.Generator(device).manual_seed(0)

    def send(
        self,
        arrays: list[Floats],
        by_location: bool,
        numbers: dict[str, float],
    ) -> None:
        """Takes over the lower triangles of the costs, of M and of its mean, which may be empty.
        The vectors, the units and the regions follow them."""
        *matrices, vectors, units, sides = arrays
        size, m = len(vectors), math.isqrt(len(vectors) - 1)
        places = torch.arange(1, size, device=self._device).view(m, m)
        self._order = torch.cat(
            (places.new_zeros(1), (places.T if by_location else places).flatten())
        )
        self._by_location, self._numbers = by_location, numbers
        self._units = self._tensor(units[0, :size])[self._order]
        self._costs, self._state, self._mean = map(self._symmetric, matrices)
        self._costs *= self._units.outer(self._units) / numbers["beta"]
        lead = int(numbers["leading"])
        self._leading, self._w = self._tensor(vectors)[self._order].tensor_split([lead], dim=1)
        self._forms = self._units[1:].view(m, m, 1) * self._tensor(sides).T
        self._primal: Tensor | None = None

        # Each line makes one choice, and each member is chosen once. One equation is implied.
        eye = torch.eye(m, device=self._device)
        sums = torch.cat((eye.repeat_interleave(m, 0), eye.repeat(m, 1)), dim=1)
        self._equations = torch.cat((-torch.ones_like(sums[:1]), sums)) * self._units[:, None]
        square = (self._equations.T @ self._equations).cpu().double()
        self._inverse = torch.linalg.pinv(square, rtol=1e-6, hermitian=True).to(self._w)

    def fetch(
        self, primal: Floats, state: Floats, mean: Floats, vectors: Floats, multipliers: Floats
    ) -> None:
        order = self._order  # It is its own inverse.
        vectors[:] = torch.cat((self._leading, self._w), dim=1)[order].cpu()
        for lower, own in ((state, self._state), (mean, self._mean)):
            if len(lower):
                lower[:] = own[order][:, order].tril_().cpu()
        if self._primal is not None:
            in_ones = self._primal * self._units.outer(self._units)
            primal[:] = in_ones[order][:, order].tril_().cpu()
            shift = len(self._forms) if self._by_location else 0
            multipliers[:, 1:] = self._multipliers[order].roll(shift, 1).cpu()

    def set_triangles(self, corners: list[int], weights: list[float]) -> None:
        listed = torch.tensor(corners, dtype=torch.long, device=self._device)
        amounts = torch.tensor(weights, dtype=torch.float32, device=self._device)
        self._triangles = _Triangles(self._forms, listed, amounts, self._numbers["yield"])

    def weights(self) -> list[float]:
        return self._triangles.weights.tolist()

    def follow(self) -> bool:
        """The step of negative_part.hpp."""
        w, both = self._w, torch.cat((self._leading, self._w), dim=1)
        image = self._on_the_face(torch.addmm(w @ (w.T @ both), self._state, both))
        if not image.isfinite().all():
            return False
        leading, slope = image.tensor_split([self._leading.shape[1]], dim=1)
        values, rotation = torch.linalg.eigh(leading.T @ leading)
        values = values.clamp(min=max(1e-5 * float(values[-1]), 1e-12)).sqrt()
        self._leading = leading @ (rotation / values)
        typical, squares = max(float(values[0]), 0.15), w.square().sum(0) + 1e-20
        rates = 1 / (squares + (w * slope).sum(0).abs() / (2 * squares) + typical)
        step = -rates * slope
        stiffness = 1 + (values - typical).relu().outer(rates)
        mended = (rates * squares)[:, None] + rates * squares
        overshoot = (1 - 1 / mended.clamp(min=1)) * ((squares > typical) / squares)[:, None]
        step -= self._leading @ (self._leading.T @ step * (1 - 1 / stiffness)) + w @ (
            w.T @ step * overshoot
        )
        self._w = w + step / (1 + step.square().sum(0) @ rates / 4).sqrt()
        return True

    def orthogonalise(self) -> list[float]:
        products = self._w.T @ self._w
        if not products.isfinite().all():
            return []
        squares, rotation = torch.linalg.eigh(products)
        self._w = self._w @ rotation.flip(1)
        return [*reversed(squares.tolist())]

    def keep(self, kept: int, columns: int, square: float) -> None:
        size = len(self._w)
        noise = torch.randn(size, columns - kept, generator=self._random, device=self._device)
        joined = torch.cat((self._w[:, :kept], math.sqrt(square / size) * noise), dim=1)
        self._w = self._on_the_face(joined)

    def measure_products(self, products: Floats) -> None:
        """F·Y·Fᵀ, for the Y that a reflection would give if the triangles stayed."""
        products[:] = _carried(self._boxed(self._reflections()[1]), self._forms).cpu()

    def reflect(self, step: float) -> bool:
        cone, reflected = self._reflections()
        if len(self._triangles.weights):
            self._triangles.adjust(_carried(self._boxed(reflected), self._forms))
        self._primal = self._boxed(reflected)
        self._state.add_(cone.sub_(self._primal), alpha=-step)
        if len(self._mean):
            drift = torch.sub(self._state, self._mean, out=cone).div_(self._numbers["memory"])
            self._mean += drift
            self._state.add_(drift, alpha=self._numbers["momentum"])
        return bool(self._state[0, 0].isfinite())

    def _reflections(self) -> tuple[Tensor, Tensor]:
        """M's projection on the cone, and its reflection there less the costs."""
        equations = self._equations
        self._multipliers = self._on_the_face(self._state @ equations @ self._inverse, 0.5)
        left = torch.cat((self._w, -self._multipliers, -equations), dim=1)
        right = torch.cat((self._w, equations, self._multipliers), dim=1)
        cone = torch.addmm(self._state, left, right.T)
        return cone, self._state.lerp(cone, 2).sub_(self._costs)

    def _boxed(self, reflected: Tensor) -> Tensor:
        most = self._units.outer(self._units).reciprocal_()
        return self._triangles.pulled(reflected).relu_().clamp_(max=most)

    def _on_the_face(self, x: Tensor, share: float = 1) -> Tensor:
        return torch.addmm(
            x, self._equations, self._inverse @ (self._equations.T @ x), alpha=-share
        )

    def _tensor(self, x: Floats) -> Tensor:
        return torch.tensor(x, device=self._device)

    def _symmetric(self, lower: Floats) -> Tensor:
        whole = self._tensor(lower).tril_()
        return (whole + whole.tril(-1).T)[self._order][:, self._order] if len(whole) else whole
