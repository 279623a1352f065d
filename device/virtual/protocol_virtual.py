"""pyserial's handler for `virtual://`. pyserial dictates the names of this module and of its class."""

from typing import TYPE_CHECKING

from serial import PortNotOpenError, SerialBase

from device.virtual.board import virtual_board

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Serial(SerialBase):
    """The board has answered by the time `write` returns, so a read never has to wait."""

    def open(self) -> None:
        self._received = bytearray()
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    def _reconfigure_port(self) -> None:
        """pyserial calls this when a setting changes; a simulated line has none that matter."""

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        if not self.is_open:
            raise PortNotOpenError
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def write(self, data: "ReadableBuffer") -> int:
        if not self.is_open:
            raise PortNotOpenError
        sent = bytes(data)
        self._received += virtual_board().receive(sent)
        return len(sent)
