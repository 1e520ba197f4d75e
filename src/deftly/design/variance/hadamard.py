"""Hadamard matrices, by Paley's two constructions and Sylvester's doubling."""

from functools import cache
from itertools import count, product

import numpy as np

from deftly.errors import InputError
from deftly.numerics.arrays import Integers


@cache
def hadamard(order: int) -> Integers:
    """A matrix of ±1 with orthogonal rows, the first of which is all 1. The order is never rounded."""
    if not exists(order):
        raise InputError(f"No Hadamard matrix of order {order} can be built. Set `replicates` to {next_order(order)}.")
    if order == 1:
        matrix: Integers = np.ones((1, 1), np.int8)
    elif order & (order - 1) and _prime_power(order - 1):
        matrix = _bordered(order - 1, -1) + np.eye(order, dtype=np.int8)
    elif order & (order - 1) and order % 8 == 4 and _prime_power(order // 2 - 1):
        conference, identity = _bordered(order // 2 - 1, 1), np.eye(order // 2, dtype=np.int8)
        matrix = np.kron(conference, [[1, 1], [1, -1]]) + np.kron(identity, [[1, -1], [-1, -1]])
    else:
        matrix = np.kron([[1, 1], [1, -1]], hadamard(order // 2))
    return (matrix * matrix[0]).astype(np.int8)


def exists(order: int) -> bool:
    """Whether `hadamard` can build this order."""
    if order % 4:
        return order in (1, 2)
    return bool(_prime_power(order - 1) or (order % 8 == 4 and _prime_power(order // 2 - 1))) or exists(order // 2)


def next_order(least: int) -> int:
    """The smallest order from `least` on that can be built."""
    return next(order for order in count(max(least, 4)) if exists(order))


def _prime_power(number: int) -> tuple[int, int] | None:
    prime = next((p for p in range(2, number + 1) if number % p == 0), None)
    if prime is None:
        return None
    power = round(np.log(number) / np.log(prime))
    return (prime, power) if prime**power == number else None


def _bordered(size: int, sign: int) -> Integers:
    """The matrix χ(a − b) of the field's quadratic character, with a row of 1 and a column of `sign`."""
    prime, power = _prime_power(size) or (size, 1)
    places = prime ** np.arange(power)
    digits = np.arange(size)[:, None] // places % prime
    character = np.full(size, -1, np.int8)
    character[_squares(digits, prime) @ places] = 1
    character[0] = 0
    matrix = np.zeros((size + 1, size + 1), np.int8)
    matrix[0, 1:], matrix[1:, 0] = 1, sign
    for row, element in enumerate(digits, 1):
        matrix[row, 1:] = character[(element - digits) % prime @ places]
    return matrix


def _squares(elements: Integers, prime: int) -> Integers:
    """The square of each element of the field, as polynomials modulo one that is irreducible."""
    size, power = elements.shape
    products = np.array([np.convolve(element, element) for element in elements])
    for modulus in product(range(prime), repeat=power):
        squares = products.copy()
        for degree in range(2 * power - 2, power - 1, -1):
            squares[:, degree - power : degree] -= squares[:, [degree]] % prime * np.array(modulus)
        squares = squares[:, :power] % prime
        # Only in a field does every square but 0 have exactly two roots.
        if len(np.unique(squares, axis=0)) == (size + 1) // 2:
            return squares
    raise AssertionError("every finite field has an irreducible polynomial")
