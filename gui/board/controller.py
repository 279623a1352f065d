"""The board as the window knows it, and the orders that the window can give."""

from collections import deque
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from device.client import Client, connect
from device.errors import BoardError, LinkError
from device.link import is_polling
from device.ports import VIRTUAL
from device.upload import Upload, UploadPlan, plan_upload, upload
from gui.board.worker import Order, Report, Worker
from gui.document import Document
from model.errors import Cancelled, InputError, Progress

LOG_LINES = 1000


def _ignore(result: object) -> None:
    pass


class BoardController(QObject):
    """`report` is None while no board is connected. `said` gives a sentence and its tone."""

    changed = Signal()
    said = Signal(str, str)
    traffic = Signal(str)
    objected = Signal(object)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.report: Report | None = None
        self.worker = Worker(self, document.project)
        self._orders: list[Order] = []
        self.history: deque[str] = deque(maxlen=LOG_LINES)
        self.traffic.connect(self._log)
        self.worker.reported.connect(self._hear)
        self.worker.ended.connect(self._finish)
        document.project_changed.connect(self._follow)

    @property
    def activity(self) -> str | None:
        return self._orders[0].title if self._orders else None

    @property
    def ready(self) -> bool:
        return self.report is not None and not self._orders

    @property
    def is_virtual(self) -> bool:
        return self.report is not None and self.report.port == VIRTUAL

    @property
    def plan(self) -> UploadPlan | str | None:
        """The design on screen as redone for this board, or why it cannot be; None until known."""
        report, project = self.report, self._document.project
        if report is None or (report.project.inputs, report.project.front_end) != (
            project.inputs,
            project.front_end,
        ):
            return None
        return report.plan

    @property
    def runs_design(self) -> bool:
        plan = self.plan
        return (
            self.report is not None
            and self._document.current
            and isinstance(plan, UploadPlan)
            and plan.is_applied(self.report.status)
        )

    def order(
        self, title: str, work: Callable[[Client, Progress], Any], then: Callable[[Any], None] = _ignore
    ) -> None:
        def with_client(progress: Progress) -> Any:
            if self.worker.client is None:
                raise LinkError("No board is connected.")
            return work(self.worker.client, progress)

        self._submit(Order(title, with_client, then))

    def connect_to(self, port: str) -> None:
        def work(progress: Progress) -> None:
            self.worker.release()
            self.worker.client = connect(port, self.traffic.emit)

        self._submit(Order("Connecting", work, _ignore))

    def disconnect_board(self) -> None:
        running = self.report is not None and self.report.status.output_on
        text = "Disconnected. The absorber keeps running." if running else ""
        self.cancel()
        self._submit(
            Order(
                "Disconnecting",
                lambda progress: self.worker.release(),
                lambda _: self.said.emit(text, "poor"),
            )
        )

    def upload(self, insisted: UploadPlan | None = None) -> None:
        """Upload the design on screen; `objected` gives its plan back if it is unstable."""
        project = self._document.project

        def work(client: Client, progress: Progress) -> Upload | UploadPlan:
            plan = insisted or plan_upload(project.inputs, client.read_info(), project.front_end)
            return plan if plan.objection and not insisted else upload(client, plan, True, progress)

        def then(outcome: Upload | UploadPlan) -> None:
            if isinstance(outcome, UploadPlan):
                self.said.emit(f"{outcome.objection} Nothing was uploaded.", "bad")
                self.objected.emit(outcome)
            else:
                off = " The output was switched off." if outcome.output_was_on else ""
                self.said.emit(f"Uploaded. The read-back matches.{off}", "good")

        self.order("Uploading", work, then)

    def start(self) -> None:
        seen = self.report.status.applied if self.report else None
        self.order("Starting", lambda client, progress: client.start(seen))

    def stop(self) -> None:
        """Drop whatever is under way or waiting, and switch off the output and any test signal."""
        if self.report is None and not self._orders:
            self.said.emit("No board is connected, so nothing was stopped.", "poor")
            return
        self.cancel()
        self.order(
            "Stopping", lambda client, progress: client.stop(), lambda _: self.said.emit("Stopped.", "text")
        )

    def store(self, autostart: bool) -> None:
        seen = self.report.status.applied if self.report else None
        self.order("Storing", lambda client, progress: client.store(autostart=autostart, fingerprint=seen))

    def forget(self) -> None:
        self.order("Erasing", lambda client, progress: client.forget())

    def cancel(self) -> None:
        for order in self._orders:
            order.cancelled = order.title != "Stopping"

    def close(self) -> None:
        self.cancel()
        self.worker.close()

    def _submit(self, order: Order) -> None:
        self._orders.append(order)
        self.said.emit("", "text")
        self.worker.submit(order)
        self.changed.emit()

    def _log(self, line: str) -> None:
        if not is_polling(line):
            self.history.append(line)

    def _follow(self) -> None:
        self.worker.project = self._document.project

    def _hear(self, report: Report | None) -> None:
        self.report = report
        self.changed.emit()

    def _finish(self, order: Order | None, result: Any, error: Exception | None) -> None:
        if order is not None:
            self._orders.remove(order)
            self.changed.emit()
        if isinstance(error, BoardError | InputError):
            stopping = order is not None and order.title == "Stopping"
            self.said.emit(
                f"Stop did not reach the board: switch off its supply. {error}" if stopping else str(error),
                "bad",
            )
        elif isinstance(error, Cancelled):
            self.said.emit("Cancelled.", "muted")
        elif error is not None:
            raise error
        elif order is not None:
            order.then(result)
