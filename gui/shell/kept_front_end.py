"""The front end is the user's hardware, so the next start has it too.

It is kept as an empty project, which the project file's migrations then keep readable.
"""

import json

from PySide6.QtCore import QObject, QSettings

from gui.document import Document
from model.errors import InputError
from model.present.summary import front_end_summary
from model.project import Project
from model.project.file import project_from, project_text

_KEY = "front_end"
_LOST = "The front end that you last used could not be read, so it is back at its defaults. Enter it again."


class KeptFrontEnd(QObject):
    """It gives a new document the last front end. `remark` is what to say of that, and in which tone."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.remark = self._recall(QSettings().value(_KEY))
        self._kept = document.project.front_end
        document.project_changed.connect(self._keep)

    def _recall(self, text: object) -> tuple[str, str] | None:
        if text is None:
            return None
        try:
            front_end = project_from(json.loads(str(text))).front_end
        except (InputError, ValueError, TypeError):
            return _LOST, "poor"
        if front_end == self._document.project.front_end:
            return None
        self._document.reset(Project(front_end=front_end), None)
        return f"The front end is as you left it: {front_end_summary(front_end)}.", "muted"

    def _keep(self) -> None:
        if (front_end := self._document.project.front_end) != self._kept:
            self._kept = front_end
            QSettings().setValue(_KEY, project_text(Project(front_end=front_end)))
