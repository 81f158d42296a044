"""The largest value of a function of period 2π."""

from collections.abc import Callable

import numpy as np

from ritz.numerics.values import Array

_FINER = 16
"""Crests are looked for at so many times as many phases as there are samples."""
_NEWTON_STEPS = 4
_SMOOTH = 1e-11
"""The Fourier series of the samples is believed if it meets the function to this share of its peak."""
_SEARCHED = 3
"""A search starts from so many times as many phases as there are samples."""
_CRESTS = 4
_RIVALS = 0.1
"""Up to so many crests are looked at, if they come within this share of the range from the highest."""
_AROUND = np.linspace(-1, 1, 9)
_MOST_ZOOMS = 18
"""Each looks about a crest at those shares of a window, which then shrinks to their spacing."""


def periodic_maximum(function: Callable[[Array], Array], samples: Array) -> float:
    """From even `samples` over one period if they resolve the function, and otherwise by a search."""
    phase, value = _crest_of_series(samples)
    if abs(function(np.array([phase]))[0] - value) <= _SMOOTH * np.abs(samples).max():
        return value
    # A count that has no factor in common with that of the samples shows what they took for a lower harmonic.
    count = _SEARCHED * len(samples) + 1
    phases, window = 2 * np.pi * np.arange(count) / count, 2 * np.pi / count
    values = function(phases)
    crests = np.flatnonzero((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))
    crests = crests[values[crests] >= values.max() - _RIVALS * np.ptp(values)]
    centres = phases[crests[np.argsort(-values[crests])[:_CRESTS]]]
    for _ in range(_MOST_ZOOMS):
        near = centres[:, None] + window * _AROUND
        values = function(near.ravel()).reshape(near.shape)
        spreads = np.ptp(values, axis=1)
        may_be_highest = values.max(axis=1) + spreads >= values.max()
        if spreads[may_be_highest].max() <= _SMOOTH * np.abs(samples).max():
            break
        centres = near[np.arange(len(near)), values.argmax(axis=1)][may_be_highest]
        window *= _AROUND[1] - _AROUND[0]
    return float(values.max())


def _crest_of_series(samples: Array) -> tuple[float, float]:
    """The phase and the value at which the Fourier series through the samples is highest."""
    spectrum = np.fft.rfft(samples)[: (len(samples) + 1) // 2] * 2 / len(samples)
    fine = np.fft.irfft(spectrum, _FINER * len(samples))
    spectrum[0] /= 2
    numbers, spacing = np.arange(len(spectrum)), 2 * np.pi / len(fine)
    phase = float(spacing * fine.argmax())
    for _ in range(_NEWTON_STEPS):
        waves = spectrum * np.exp(1j * numbers * phase)
        slope, curvature = -(numbers * waves.imag).sum(), -(numbers**2 * waves.real).sum()
        phase -= float(np.clip(slope / curvature, -spacing, spacing)) if curvature < 0 else 0.0
    return phase, float((spectrum * np.exp(1j * numbers * phase)).real.sum())
