"""Standard normals that depend only on the seed, the stream, the path's number and how many were drawn before.

Each block of paths has 64 interleaved xoshiro256++ generators (Blackman and Vigna, 2021). One row of a block takes
1,024 words from them in turn, and Box-Muller makes the words i and i + 512 into the normals of those two paths.
The uniforms have 52 bits, so no normal lies beyond ±8.6.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats, Ints
from simulator.kernels.broadcast import target
from simulator.kernels.compile import inline, kernel
from simulator.kernels.elementary import log_of_normal
from simulator.kernels.intrinsics import from_bits, muladd, polynomial, select, to_bits

BLOCK = 1024

_PAIRS = BLOCK // 2
_GENERATORS = 64
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
# (sin(x)/x − 1)/x² and (cos(x) − 1)/x² as polynomials in x², for |x| ≤ π/4
_SINE = (
    -0.16666666666666666,
    0.008333333333330948,
    -0.00019841269836758574,
    2.755731610255244e-06,
    -2.5051131845003624e-08,
    1.5918129294866608e-10,
)
_COSINE = (
    -0.5,
    0.04166666666666664,
    -0.0013888888888880775,
    2.480158729369346e-05,
    -2.7557315566341895e-07,
    2.0875886738047052e-09,
    -1.1367998654022494e-11,
)


class Normals:
    """The random numbers of some paths, given by their numbers in ascending order. Not for two threads at once."""

    def __init__(self, seed: int, stream: int, paths: Ints) -> None:
        paths = np.asarray(paths)
        if paths.ndim != 1 or paths.dtype.kind not in "iu" or (paths < 0).any() or (paths[1:] <= paths[:-1]).any():
            raise ValueError("paths must be a flat array of distinct whole numbers from 0, in ascending order")
        owners, self._offsets = np.divmod(paths.astype(np.int64), BLOCK)
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._bounds = np.append(firsts, len(paths)).astype(np.int64)
        self.states = np.empty((len(firsts), 4, _GENERATORS), np.uint64)
        for state, block in zip(self.states, owners[firsts].tolist(), strict=True):
            sequence = np.random.SeedSequence(seed, spawn_key=(stream, block))
            state[:] = sequence.generate_state(state.size, np.uint64).reshape(state.shape)

    def draw(self, rows: int = 1) -> Floats:
        """The next `rows` normals of every path, as `(rows, paths)`: the same as that many draws of one row."""
        normals = np.empty((rows, len(self._offsets)))
        _draw(self.states, self._bounds, self._offsets, normals)
        return normals


@inline
def _rotate(word: np.uint64, places: int) -> np.uint64:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@inline
def _from_one_to_two(word: np.uint64) -> float:
    """A uniform in [1, 2) from the upper 52 bits."""
    return from_bits((word >> np.uint64(12)) | _BITS_OF_ONE)


@kernel("out_words, ints, ints, out -> void")
def _draw(states: NDArray[np.uint64], bounds: Ints, offsets: Ints, normals: Floats) -> None:
    rows, lanes = normals.shape
    # Read from the array, since a loop of constant length would be unrolled rather than vectorised.
    generators = states.shape[2]
    words = np.empty(BLOCK, np.uint64)
    whole_block = np.empty(BLOCK)
    for block in range(len(states)):
        state = states[block].reshape(-1)
        first, count = bounds[block], bounds[block + 1] - bounds[block]
        for row in range(rows):
            for turn in range(BLOCK // _GENERATORS):
                for i in range(generators):
                    a, b = state[i], state[i + _GENERATORS]
                    c, d = state[i + 2 * _GENERATORS], state[i + 3 * _GENERATORS]
                    words[turn * _GENERATORS + i] = _rotate(a + d, 23) + a
                    c, d = c ^ a, d ^ b
                    state[i], state[i + _GENERATORS] = a ^ d, b ^ c
                    state[i + 2 * _GENERATORS] = c ^ (b << np.uint64(17))
                    state[i + 3 * _GENERATORS] = _rotate(d, 45)

            wanted = target(normals, row * lanes + first)
            drawn = wanted if count == BLOCK else target(whole_block, 0)
            for i in range(_PAIRS):
                drawn[i] = -2.0 * log_of_normal(_from_one_to_two(words[i]) - (1.0 - 2.0**-53))
            for i in range(_PAIRS):
                # The angle covers a quarter of the circle; the two lowest bits mirror it into the other three.
                word = words[i + _PAIRS]
                angle = (_from_one_to_two(word) - 1.5) * (math.pi / 2)
                square = angle * angle
                sine = muladd(angle * square, polynomial(square, _SINE), angle)
                cosine = muladd(square, polynomial(square, _COSINE), 1.0)
                cosine = from_bits(to_bits(cosine) ^ (word << np.uint64(63)))
                swapped = (word & np.uint64(2)) != np.uint64(0)
                radius = math.sqrt(drawn[i])
                drawn[i] = radius * select(swapped, sine, cosine)
                drawn[i + _PAIRS] = radius * select(swapped, cosine, sine)

            if count != BLOCK:
                for i in range(count):
                    wanted[i] = drawn[offsets[first + i]]
