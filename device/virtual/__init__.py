"""A board in software, wired to a simulated structure. `board.virtual_board()` is the handle to it."""
