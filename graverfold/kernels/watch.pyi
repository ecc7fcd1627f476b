from typing import Any

from graverfold.kernels.budget import Budget

class Watch:
    error: BaseException | None
    def __init__(self, budget: Budget) -> None: ...
    def __call__(self, kind: int, message: str, report: Any, answer: Any, data: Any) -> None: ...
