"""Choosing files, and telling the user why one could not be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QFileDialog, QWidget

from gui.widgets import ask, tell
from model.errors import InputError


def _folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def choose_sources(parent: QWidget, title: str, filters: str, several: bool = False) -> list[Path]:
    if several:
        names = QFileDialog.getOpenFileNames(parent, title, str(_folder()), filters)[0]
    else:
        names = [QFileDialog.getOpenFileName(parent, title, str(_folder()), filters)[0]]
    paths = [Path(name) for name in names if name]
    if paths:
        QSettings().setValue("folder", str(paths[0].parent))
    return paths


def choose_destination(parent: QWidget, title: str, stem: str, formats: dict[str, str]) -> Path | None:
    """A path that ends in one of the formats' suffixes: the one typed, or else the chosen filter's."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in formats.items()}
    first = next(iter(formats))
    proposed = stem if len(formats) > 1 else stem + first
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(_folder() / proposed), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    QSettings().setValue("folder", str(path.parent))
    if path.suffix.lower() in formats:
        return path
    path = path.with_name(path.name + filters.get(chosen, first))
    # The file dialog asked only about the name as it was typed.
    if (
        path.exists()
        and ask(parent, title, f"{path.name} exists. Replace it?", ["Replace", "Cancel"]) != "Replace"
    ):
        return None
    return path


@contextmanager
def reporting(parent: QWidget, title: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        tell(parent, title, str(error))
