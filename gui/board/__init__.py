"""The board: its thread, its panel and the bench tab."""
