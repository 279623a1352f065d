"""The window. It draws what `model` computes and drives what `device` offers."""
