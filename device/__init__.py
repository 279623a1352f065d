"""Boards: the serial protocol, its client, the virtual board and filter exports. No Qt."""
