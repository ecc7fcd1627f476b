from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Tables: TypeAlias = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]

class Kind(IntEnum):
    NAME = 0
    NUMBER = 1
    INFINITY = 2
    PLUS = 3
    MINUS = 4
    LESS = 5
    GREATER = 6
    EQUAL = 7
    COLON = 8
    TIMES = 9
    POWER = 10
    OPEN = 11
    CLOSE = 12
    SLASH = 13
    FREE = 14
    OTHER = 15

class Unexpected(Exception): ...

class Parser:
    def __init__(self, kinds: NDArray[np.int8], start: int, stop: int) -> None: ...
    def objective(self) -> _Tables: ...
    def comparisons(self, bounds: bool) -> _Tables: ...
