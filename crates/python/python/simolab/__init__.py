"""A link-level testbed for noncoherent, non-orthogonal massive SIMO.

>>> report = simolab.run("cell.yaml", set={"link.antennas": 256})
>>> report["points"][0]["errors"]["sser"]
"""

from ._campaigns import RunError, ScenarioWarning, design, inspect, run
from ._native import VERSION, ScenarioError
from ._report import Report
from ._signals import Emulator, Modulator

__version__ = VERSION
__all__ = [
    "Emulator",
    "Modulator",
    "Report",
    "RunError",
    "ScenarioError",
    "ScenarioWarning",
    "design",
    "inspect",
    "run",
]
