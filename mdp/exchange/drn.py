"""Writes state-action pairs in DRN, the explicit text format of the model checker Storm."""

from typing import BinaryIO

import numpy as np
from scipy import sparse

from mdp import monitor
from mdp.exchange.pairs import Pairs
from mdp.kernels.jit import kernel

_PAIRS_AT_ONCE = 1 << 16
_WORDS = ("state ", " init", "\n", "\taction ", " [", "]\n", "\t\t", " : ")
_STATE, _INIT, _END, _ACTION, _OPEN, _CLOSE, _INDENT, _COLON = range(len(_WORDS))
_LONGEST_LINE = 64


def query(pairs: Pairs) -> str:
    """The property whose value in the initial state, plus `offset`, is the least cost."""
    return "Rmin=? [ LRA ]" if pairs.discount is None else 'Rmin=? [ F "end" ]'


def offset(pairs: Pairs) -> float:
    """What to add to Storm's answer. Zero unless some step has a negative cost."""
    return _floor(pairs) / (1 - (pairs.discount or 0.0))


def _floor(pairs: Pairs) -> float:
    """Taken off every step's cost: on negative costs Storm's average does not stop, and its total is wrong."""
    return min(0.0, 0.0 - float(pairs.rewards.max()))


def write_drn(pairs: Pairs, file: BinaryIO) -> None:
    """An MDP whose one reward model is the cost. Every number is written with all the digits that it has.

    A discount becomes a chance of stopping in a last state, "end". Storm proves bounds on such a total.
    """
    (count, size), floor, ends = pairs.transitions.shape, _floor(pairs), pairs.discount is not None
    file.write(
        f"// query: {query(pairs)}\n// offset: {offset(pairs)!r}\n@type: MDP\n@parameters\n\n@reward_models\ncost\n"
        f"@nr_states\n{size + ends}\n@nr_choices\n{count + ends}\n@model\n".encode()
    )
    for begin in range(0, count, _PAIRS_AT_ONCE):
        monitor.report(f"Writing {size:,} states", begin / count)
        part = slice(begin, begin + _PAIRS_AT_ONCE)
        chances = pairs.transitions[part]
        if pairs.discount is not None:
            stop = sparse.csr_array(np.full((chances.shape[0], 1), 1 - pairs.discount))
            chances = sparse.hstack([pairs.discount * chances, stop], format="csr")
        # Few numbers are distinct, so Python spells each once and the kernel copies it.
        numbers = np.concatenate([0.0 - pairs.rewards[part] - floor, chances.data])
        distinct = np.unique(numbers)
        words = np.array([*_WORDS, *map(repr, distinct.tolist())], dtype=np.bytes_)
        text = np.empty(_LONGEST_LINE * (2 * chances.shape[0] + chances.nnz), dtype=np.uint8)
        length = _lines(
            text,
            words.view(np.uint8).reshape(len(words), -1),
            np.searchsorted(distinct, numbers) + len(_WORDS),
            pairs.states[part].astype(np.int64),
            pairs.actions[part].astype(np.int64),
            chances.indptr.astype(np.int64),
            chances.indices.astype(np.int64),
            int(pairs.states[begin - 1]) if begin else -1,
            pairs.start,
        )
        file.write(text[:length].data)
    if ends:
        file.write(f"state {size} end\n\taction 0 [0]\n\t\t{size} : 1\n".encode())


@kernel
def _lines(
    text: np.ndarray,
    words: np.ndarray,
    spelling: np.ndarray,
    states: np.ndarray,
    actions: np.ndarray,
    first: np.ndarray,
    targets: np.ndarray,
    previous: int,
    start: int,
) -> int:
    """Fill `text` and return its length. `spelling` holds the word of each pair's cost, then of each chance."""
    at = 0
    for pair in range(len(states)):
        if states[pair] != previous:
            previous = states[pair]
            at = _integer(text, _word(text, at, words, _STATE), previous)
            if previous == start:
                at = _word(text, at, words, _INIT)
            at = _word(text, at, words, _END)
        at = _integer(text, _word(text, at, words, _ACTION), actions[pair])
        at = _word(text, _word(text, at, words, _OPEN), words, spelling[pair])
        at = _word(text, at, words, _CLOSE)
        for move in range(first[pair], first[pair + 1]):
            at = _integer(text, _word(text, at, words, _INDENT), targets[move])
            at = _word(text, _word(text, at, words, _COLON), words, spelling[len(states) + move])
            at = _word(text, at, words, _END)
    return at


@kernel
def _word(text: np.ndarray, at: int, words: np.ndarray, word: int) -> int:
    length = 0
    while length < words.shape[1] and words[word, length]:
        text[at + length] = words[word, length]
        length += 1
    return at + length


@kernel
def _integer(text: np.ndarray, at: int, number: int) -> int:
    end, power = at + 1, 10
    while power <= number:
        end, power = end + 1, power * 10
    for place in range(end - 1, at - 1, -1):
        text[place] = 48 + number % 10
        number //= 10
    return end
