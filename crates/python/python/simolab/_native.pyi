from collections.abc import Callable
from os import PathLike
from typing import final

import numpy as np
from numpy.typing import NDArray

from ._detector import Caller

VERSION: str

class ScenarioError(ValueError): ...

@final
class Scenario:
    def __new__(
        cls,
        path: str | PathLike[str],
        text: str | None,
        overrides: list[str],
        trace: NDArray[np.complex64] | None,
    ) -> Scenario: ...

@final
class Signals:
    def __new__(cls, scenario: Scenario) -> Signals: ...
    def design(self) -> str: ...
    def modulate(self, first_symbol: int, levels: NDArray[np.int64]) -> NDArray[np.complex64]: ...
    def propagate(
        self, first_symbol: int, sent: NDArray[np.complex64], received: NDArray[np.complex64]
    ) -> None: ...

def run(
    scenario: Scenario,
    detector: tuple[Caller, int] | None,
    threads: int | None,
    with_radio: bool,
    progress: Callable[[str, float], object],
) -> tuple[str, BaseException | None]: ...
def design(
    scenario: Scenario,
    target_sser: float | None,
    target_per: float | None,
    compare: bool,
    threads: int | None,
    progress: Callable[[str, float], object],
) -> str: ...
def inspect(path: str | PathLike[str], overrides: list[str]) -> str: ...
def text(json: str) -> str: ...
def page(json: str) -> str: ...
def tables(json: str) -> list[tuple[str, str]]: ...
def save(json: str, folder: str | PathLike[str], overwrite: bool) -> None: ...
def main(python: str, args: list[str]) -> int: ...
