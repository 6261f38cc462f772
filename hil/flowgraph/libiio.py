"""The few calls of libiio 0.x that read and write attributes. gr-iio can only write, and hides failures."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_bool, c_char_p, c_int, c_size_t, c_ssize_t, c_ulong, c_void_p
from dataclasses import dataclass
from typing import Any

from .settings import Range, SettingError

SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "iio_create_default_context": (c_void_p, []),
    "iio_create_context_from_uri": (c_void_p, [c_char_p]),
    "iio_create_network_context": (c_void_p, [c_char_p]),
    "iio_context_destroy": (None, [c_void_p]),
    "iio_context_find_device": (c_void_p, [c_void_p, c_char_p]),
    "iio_device_find_channel": (c_void_p, [c_void_p, c_char_p, c_bool]),
    "iio_channel_attr_read": (c_ssize_t, [c_void_p, c_char_p, c_char_p, c_size_t]),
    "iio_channel_attr_write": (c_ssize_t, [c_void_p, c_char_p, c_char_p]),
    "ad9361_set_bb_rate": (c_int, [c_void_p, c_ulong]),
}


def load() -> ctypes.CDLL:
    """Looks the calls up as the dynamic linker does for gr-iio, so that both use the same library."""
    for name in ("libiio.so.0", "libad9361.so.0"):
        ctypes.CDLL(name, ctypes.RTLD_GLOBAL)
    library = ctypes.CDLL(None)
    for name, (result, arguments) in SIGNATURES.items():
        function = getattr(library, name)
        function.restype = result
        function.argtypes = arguments
    return library


@dataclass(frozen=True)
class Attribute:
    """One attribute of a channel."""

    library: ctypes.CDLL
    channel: int
    name: str

    def words(self, suffix: str = "") -> list[str]:
        """The attribute's text, or nothing if it cannot be read."""
        text = ctypes.create_string_buffer(1024)
        if self.library.iio_channel_attr_read(self.channel, (self.name + suffix).encode(), text, 1024) < 0:
            return []
        return text.value.decode().split()

    def read(self) -> float:
        """The value, without its unit."""
        if not (words := self.words()):
            raise SettingError(f"the device's {self.name} cannot be read back")
        return float(words[0])

    def write(self, text: str) -> None:
        """Sets the value."""
        status = self.library.iio_channel_attr_write(self.channel, self.name.encode(), text.encode())
        if status < 0:
            raise SettingError(f"the device refuses a {self.name} of {text}: {os.strerror(-status)}")

    def ranges(self) -> list[Range]:
        """What the device offers, which it states as `[least step most]` or as a list of values."""
        words = self.words("_available")
        values = [float(word.strip("[]")) for word in words]
        if words and words[0].startswith("["):
            return [(values[0], values[-1])]
        return [(value, value) for value in values]


@dataclass(frozen=True)
class Context:
    """An open connection to a board."""

    library: ctypes.CDLL
    handle: int

    def device(self, name: str) -> int:
        """One of the board's devices."""
        if not (device := self.library.iio_context_find_device(self.handle, name.encode())):
            raise SettingError(f"this is no AD936x board: it has no {name}")
        return int(device)

    def attribute(self, device: str, channel: str, name: str, *, output: bool) -> Attribute:
        """An attribute of one of a device's channels."""
        found = self.library.iio_device_find_channel(self.device(device), channel.encode(), output)
        if not found:
            raise SettingError(f"{device} has no {'output' if output else 'input'} channel {channel}")
        return Attribute(self.library, found, name)


@contextmanager
def connect(uri: str) -> Iterator[Context]:
    """Finds the board as gr-iio does, which also takes a bare host name."""
    library = load()
    handle = (
        library.iio_create_context_from_uri(uri.encode()) if uri else library.iio_create_default_context()
    )
    handle = handle or library.iio_create_network_context(uri.encode() or None)
    if not handle:
        raise RuntimeError(f"no IIO device answers at --device {uri!r}")
    try:
        yield Context(library, handle)
    finally:
        library.iio_context_destroy(handle)
