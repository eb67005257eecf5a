"""Summing over renewals that the record does not show, by the forward-backward algorithm.

A *run* lasts from one certain renewal to the next, and is cut into *stretches*. As each stretch opens, the
device stays as old as it was with some chance, and is otherwise renewed. A *cell* is one stretch under one
guess of the stretch that the last renewal opened. Runs advance together, longest first, so that those
still going are a prefix.
"""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Flags, Floats, Ints


class Lattice:
    """Where the cells lie: by position in the run, then by guess, then by run."""

    def __init__(self, new_run: Flags) -> None:
        births, run = np.flatnonzero(new_run), np.cumsum(new_run) - 1
        lengths = np.diff(births, append=len(new_run))
        order = np.argsort(-lengths, kind="stable")
        self.position = np.arange(len(run)) - births[run]
        self._births, self._rank = births[order], np.argsort(order)[run]
        self._running = np.bincount(self.position)
        self._bounds = np.append(0, np.cumsum(self._running * np.arange(1, len(self._running) + 1)))
        self.size = int(self._bounds[-1])

    def cells(self, stretch: Ints) -> tuple[Ints, Ints]:
        """All the cells of each stretch in turn, and the stretch that each takes for the last renewal."""
        position = self.position[stretch]
        guesses = position + 1
        guess = np.arange(guesses.sum()) - (np.cumsum(guesses) - guesses).repeat(guesses)
        first, stride = self._bounds[position] + self._rank[stretch], self._running[position]
        cell = first.repeat(guesses) + guess * stride.repeat(guesses)
        return cell, (stretch - position).repeat(guesses) + guess

    def by_position(self, *cells: Floats) -> Iterator[tuple[Ints, list[Floats]]]:
        """For each position, its stretches and views of its cells: a row a guess, a column a run."""
        for position, running in enumerate(self._running.tolist()):
            here = slice(self._bounds[position], self._bounds[position + 1])
            views = [values[..., here].reshape(*values.shape[:-1], -1, running) for values in cells]
            yield self._births[:running] + position, views


class RenewalFilter:
    """`stays` is each stretch's chance of no renewal, and `evidence` each cell's log-likelihood."""

    def __init__(self, lattice: Lattice, stays: Floats, evidence: Floats) -> None:
        self.lattice, self.stays = lattice, stays
        self.prior, self.ratio = np.empty((2, lattice.size))
        """Each cell's chance given the stretches before it, and what its own evidence multiplies that by."""
        self.log_likelihood = np.empty(len(stays))
        """Of each stretch, given those before it."""
        belief = np.zeros((0, len(stays)))
        for stretch, (prior, ratio, own) in lattice.by_position(self.prior, self.ratio, evidence):
            prior[:-1], prior[-1] = belief[:, : len(stretch)] * stays[stretch], 1 - stays[stretch]
            peak = own.max(axis=0, where=prior > 0, initial=-np.inf)
            # An impossible renewal may fit far better; the cap keeps it from overflowing.
            np.exp(np.minimum(own - peak, 200), out=ratio)
            total = (prior * ratio).sum(axis=0)
            ratio /= total
            belief, self.log_likelihood[stretch] = prior * ratio, np.log(total) + peak

    def backward(self) -> tuple[Floats, Floats]:
        """The derivatives of the log-likelihood by each cell's prior and by each of `stays`.

        The first, times the prior, is the cell's chance given the whole record.
        """
        by_prior, by_stay = self.ratio.copy(), np.zeros(len(self.stays))
        positions = list(self.lattice.by_position(by_prior, self.prior * self.ratio))
        for (stretch, (later, _)), (_, (earlier, belief)) in zip(
            positions[:0:-1], positions[-2::-1], strict=True
        ):
            stays, going = self.stays[stretch], slice(len(stretch))
            earlier[:, going] *= stays * later[:-1] + (1 - stays) * later[-1]
            by_stay[stretch] = (belief[:, going] * (later[:-1] - later[-1])).sum(axis=0)
        return by_prior, by_stay

    def uncertainty(self, by_prior: Floats, stay_slopes: Floats, slopes: Floats) -> Floats:
        """The information lost by not seeing the renewals: the variance of the score over them (Louis).

        The gradients of `stays` and of the evidence have a row a parameter. No logarithm of a chance is
        taken, so this holds at chances of 0 and 1 too.
        """
        count = len(slopes)
        half, moved = np.zeros((count, count)), np.zeros((count, 0, len(self.stays)))
        belief, scores = moved[0], []
        positions = self.lattice.by_position(self.prior, self.ratio, by_prior, slopes)
        for stretch, (prior, ratio, weight, own) in positions:
            going, stays, by_stay = len(stretch), self.stays[stretch], stay_slopes[:, stretch]
            scores += [moved[..., going:].sum(axis=1)] if len(belief) else []
            belief, before = belief[:, :going], moved[..., :going]
            half += by_stay @ (before * (weight[:-1] - weight[-1])).sum(axis=1).T
            moved = np.empty_like(own)
            moved[:, :-1] = before * stays + belief * by_stay[:, None]
            moved[:, -1] = before.sum(axis=1) * (1 - stays) - by_stay
            gained = prior * own
            half += ((moved + gained / 2) * weight).reshape(count, -1) @ own.reshape(count, -1).T
            moved += gained
            moved *= ratio
            belief = prior * ratio
        by_run = np.hstack([*scores, moved.sum(axis=1)])
        variance: Floats = half + half.T - by_run @ by_run.T
        return variance
