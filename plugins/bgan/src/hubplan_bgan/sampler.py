"""Stochastic-gradient Hamiltonian Monte Carlo (Chen, Fox and Guestrin), with a Gaussian prior."""

from collections.abc import Iterable

import torch

_TOLERATED = 2  # how far gradients may outgrow a mass before it rises; with less, their noise alone slows the sampler


class Hamiltonian:
    """Samples weights from exp(-size x loss - |weights|^2 / (2 prior^2)), given gradients of the mean loss.

        velocity = (1 - friction) x velocity - step x gradient / mass + noise of variance 2 x friction x step / mass

    Each weight's mass follows the size of its gradients during `burn_in` steps. After that it never falls, so it
    settles, as the sampler needs. It must still be able to rise: the loss gets steeper as the networks' weights spread
    out, and steps that are too long for it swing ever wider. A mass that follows bounds every step.
    """

    def __init__(
        self,
        weights: Iterable[torch.Tensor],
        *,
        size: float,
        prior: float,
        step: float,
        burn_in: int,
        friction: float = 0.5,
    ) -> None:
        self._weights, self._size, self._prior = list(weights), size, prior
        self._step, self._burn_in, self._friction, self._count = step, burn_in, friction, 0
        self._velocities, self._squares, self._masses = (
            [torch.zeros_like(layer) for layer in self._weights] for _ in range(3)
        )

    def zero_grad(self) -> None:
        for weights in self._weights:
            weights.grad = None

    @torch.no_grad()
    def step(self) -> None:
        self._count += 1
        layers = zip(self._weights, self._velocities, self._squares, self._masses, strict=True)
        for weights, velocity, square, mass in layers:
            gradient = weights / self._prior**2 + (0 if weights.grad is None else self._size * weights.grad)
            square.lerp_(gradient**2, max(1 / self._count, 0.01))
            needed = square.sqrt() + 1 / self._prior
            mass.copy_(needed if self._count <= self._burn_in else torch.maximum(mass, needed / _TOLERATED))
            step = self._step / mass
            velocity.mul_(1 - self._friction).sub_(step * gradient).add_(
                (2 * self._friction * step).sqrt() * torch.randn_like(weights)
            )
            weights.add_(velocity)
