"""The adversarial networks. They convolve over days, and a day's steps and series are their channels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn
from torch.nn.functional import softplus

from hubplan import track
from hubplan_bgan import weighted
from hubplan_bgan.days import YEAR, Days
from hubplan_bgan.gaussian import GaussianDays
from hubplan_bgan.sampler import Hamiltonian

WINDOW = 4  # days that the critic sees at once
MARGIN = 2  # days that the generator needs on each side
_WIDTH, _BATCH, _KEPT = 64, 64, 4  # _KEPT is posterior samples of each generator
# Step sizes. With much smaller ones, the generators hardly leave the copula that they start from.
_CRITIC_STEP, _GENERATOR_STEP = 1e-3, 3e-4
_PENALTY = 10  # on the critic's slope, the usual weight

Weights = dict[str, np.ndarray]


def _season(day_of_year: np.ndarray) -> torch.Tensor:
    angle = 2 * np.pi * day_of_year / YEAR
    return torch.tensor(np.stack([np.cos(angle), np.sin(angle)], axis=-2), dtype=torch.float32)


class Generator(nn.Module):
    """Reshapes days of the Gaussian copula, which are its noise.

    With all weights at the prior's mean it leaves them.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(channels + 2, _WIDTH, 3),
            nn.LeakyReLU(0.2),
            nn.Conv1d(_WIDTH, _WIDTH, 3),
            nn.LeakyReLU(0.2),
            nn.Conv1d(_WIDTH, channels, 1),
        )
        for weights in self.layers[-1].parameters():
            nn.init.zeros_(weights)

    def forward(self, noise: torch.Tensor, season: torch.Tensor) -> torch.Tensor:
        return noise[..., MARGIN:-MARGIN] + self.layers(torch.cat([noise, season], dim=1))


def _critic(channels: int) -> nn.Module:
    layers = (
        nn.Conv1d(channels + 2, 2 * _WIDTH, 2),
        nn.LeakyReLU(0.2),
        nn.Conv1d(2 * _WIDTH, _WIDTH, 2),
        nn.LeakyReLU(0.2),
    )
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(_WIDTH * (WINDOW - 2), 1))


@contextmanager
def _seeded(seed: int) -> Iterator[torch.device]:
    threads = torch.get_num_threads()
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        torch.set_num_threads(1)  # more gain little on networks this small, and would change the rounding
        try:
            yield torch.device("cuda" if torch.cuda.is_available() else "cpu")
        finally:
            torch.set_num_threads(threads)


def train(
    days: Days, scores: np.ndarray, noise: GaussianDays, *, steps: int, generators: int, bayesian: bool, seed: int
) -> tuple[list[Weights], np.ndarray]:
    """Samples of the generators' weights from the second half of training; or one, the last, for a plain GAN.

    Also gives, for each step, the critic's loss and its mean scores of real and of made days.
    """
    rng, starts, channels = np.random.default_rng(seed), days.stretches(WINDOW), scores.shape[1]
    with _seeded(seed) as device, track("Training the generator", steps) as advance:
        real_days = torch.tensor(scores, dtype=torch.float32, device=device)
        stream = torch.tensor(noise.draw(50, 400, rng), dtype=torch.float32, device=device)
        makers, critic = (
            nn.ModuleList(Generator(channels) for _ in range(generators)).to(device),
            _critic(channels).to(device),
        )
        optimizers: list[Any] = [
            Hamiltonian(network.parameters(), size=scores.size, prior=prior, step=step, burn_in=steps // 2 * turns)
            if bayesian
            else torch.optim.Adam(network.parameters(), step, (0.5, 0.9))
            for network, prior, step, turns in ((critic, 1.0, _CRITIC_STEP, 2), (makers, 0.1, _GENERATOR_STEP, 1))
        ]

        def batch() -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
            """Real windows, made ones for the same days of the year, and that season."""
            first = weighted.draw(rng, starts, days.weights[starts], _BATCH // generators * generators)
            wide = np.arange(WINDOW + 2 * MARGIN)
            season = _season(days.dates.dayofyear.to_numpy()[first, None] + wide - MARGIN).to(device)
            drawn = stream[
                rng.integers(50, size=(len(first), 1)), rng.integers(400 - len(wide), size=(len(first), 1)) + wide
            ].mT
            made = [
                maker(*inputs)
                for maker, *inputs in zip(makers, drawn.chunk(generators), season.chunk(generators), strict=True)
            ]
            return real_days[first[:, None] + np.arange(WINDOW)].mT, torch.cat(made), season[..., MARGIN:-MARGIN]

        def judge(windows: torch.Tensor, season: torch.Tensor) -> torch.Tensor:
            return critic(torch.cat([windows, season], dim=1))

        def descend(optimizer: Any, loss: torch.Tensor) -> None:
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()

        samples: list[Weights] = []
        curves = np.zeros((steps, 3))
        keep = set(np.linspace(steps // 2, steps - 1, _KEPT).astype(int)) if bayesian else {steps - 1}
        for step in range(steps):
            for _ in range(2):
                with torch.no_grad():
                    real, made, season = batch()
                on_real, on_made = judge(real, season), judge(made, season)
                if bayesian:  # Wasserstein's distance, with the critic's slope held to 1 by a penalty
                    between = torch.lerp(real, made, torch.rand(len(real), 1, 1, device=device)).requires_grad_()
                    (slope,) = torch.autograd.grad(judge(between, season).sum(), between, create_graph=True)
                    too_steep = (slope.flatten(1).norm(dim=1) - 1).relu()
                    loss = (on_made - on_real).mean() + _PENALTY * (too_steep**2).mean()
                else:
                    loss = (softplus(on_made) + softplus(-on_real)).mean()
                descend(optimizers[0], loss)
            curves[step] = loss.item(), on_real.mean().item(), on_made.mean().item()
            _, made, season = batch()
            descend(
                optimizers[1],
                generators * (-judge(made, season) if bayesian else softplus(-judge(made, season))).mean(),
            )
            if step in keep:
                samples += [
                    {name: tensor.cpu().numpy().copy() for name, tensor in maker.state_dict().items()}
                    for maker in makers
                ]
            advance()
    return samples, curves


def generate(
    samples: list[Weights], noise: GaussianDays, dates: pd.DatetimeIndex, count: int, rng: np.random.Generator
) -> np.ndarray:
    """`scores[scenario, day, step x series]`, each scenario from the next sample of weights."""
    drawn = torch.tensor(noise.draw(count, len(dates) + 2 * MARGIN, rng), dtype=torch.float32).mT
    season = _season(np.pad(dates.dayofyear.to_numpy(), MARGIN, "edge"))[None]
    with _seeded(0), torch.no_grad():
        maker, made = Generator(drawn.shape[1]), []
        for at in range(count):
            sample = samples[-1 - at % len(samples)]
            maker.load_state_dict({name: torch.tensor(array) for name, array in sample.items()})
            made.append(maker(drawn[at : at + 1], season)[0].mT.numpy())
    return np.array(made, float)
