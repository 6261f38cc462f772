"""Sets a device, and proves that it obeyed. Drivers clip, round or ignore a value without failing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass


class SettingError(RuntimeError):
    """The device does not have a value, or did not take it."""


@dataclass(frozen=True)
class Quantity:
    """A kind of setting, and how far a device may round it."""

    name: str
    unit: str
    absolute_tolerance: float = 0.0
    relative_tolerance: float = 0.0


# Two converters that are each this far off stay within the drift that simolab follows.
RATE = Quantity("sample rate", "S/s", relative_tolerance=1e-4)
FREQUENCY = Quantity("frequency", "Hz", absolute_tolerance=10.0, relative_tolerance=1e-6)
GAIN = Quantity("gain", "dB", absolute_tolerance=1.0)

Range = tuple[float, float]


@dataclass(frozen=True)
class Setting:
    """One value on one channel, such as `TX 0`. A device that states no ranges is only read back."""

    channel: str
    quantity: Quantity
    wanted: float
    ranges: Callable[[], Sequence[Range]]
    write: Callable[[float], object]
    read: Callable[[], float]

    def shown(self, value: float) -> str:
        """The value with its unit."""
        return f"{value:.12g} {self.quantity.unit}"

    def check_range(self) -> None:
        """Refuses a value that the device does not offer."""
        ranges = self.ranges()
        if not ranges or any(low <= self.wanted <= high for low, high in ranges):
            return
        offered = ", ".join(
            self.shown(low) if low == high else f"{low:.12g} to {self.shown(high)}" for low, high in ranges
        )
        raise SettingError(
            f"{self.channel}: a {self.quantity.name} of {self.shown(self.wanted)} "
            f"is outside the device's range, {offered}"
        )

    def read_back(self) -> float:
        """The value that the device has, if that is the one asked for."""
        actual = self.read()
        tolerance = max(self.quantity.absolute_tolerance, self.quantity.relative_tolerance * self.wanted)
        if abs(actual - self.wanted) <= tolerance:
            return actual
        raise SettingError(
            f"{self.channel}: the {self.quantity.name} was set to {self.shown(self.wanted)}, "
            f"but the device has {self.shown(actual)}"
        )


def apply(settings: Sequence[Setting]) -> None:
    """Makes the settings in order, reads all of them back, and prints what the device has."""
    for setting in settings:
        # A range can depend on an earlier setting, as the gain's does on the frequency.
        setting.check_range()
        setting.write(setting.wanted)
    # Channels share clocks and oscillators, so a later setting can undo an earlier one.
    channels: dict[str, list[str]] = {}
    for setting in settings:
        found = f"{setting.quantity.name} {setting.shown(setting.read_back())}"
        channels.setdefault(setting.channel, []).append(found)
    for channel, values in channels.items():
        print(f"{channel}: {', '.join(values)}", flush=True)
