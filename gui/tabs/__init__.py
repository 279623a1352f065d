"""The centre of the window: a tab for each question."""
