"""The row of tabs. Each but the first is imported and built when it is first opened."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QTabWidget, QWidget

from gui.board.controller import BoardController
from gui.document import Document
from gui.tabs.design import DesignTab
from gui.widgets import choice, column, holder
from model.quantities import format_quantity

QUESTIONS = {
    "Design": "The FRF and the root locus",
    "Modes": "Every mode at once",
    "Fragility": "Why is it fragile?",
    "Rate": "How slowly may I sample?",
    "Cure": "What did the cure change?",
    "Time": "Does it hold in time?",
    "Drift": "What if the structure drifts?",
    "Measure": "Fit the structure to measurement files",
    "Bench": "Watch, identify and verify with the board",
}


class Tabs(QTabWidget):
    def __init__(self, document: Document, board: BoardController) -> None:
        super().__init__()
        self._document, self._board = document, board
        self._views: dict[str, QWidget] = {}
        self._pages = {name: column() for name in QUESTIONS}
        self.setAccessibleName("Views")
        self.setDocumentMode(True)
        for at, (name, question) in enumerate(QUESTIONS.items()):
            self.addTab(holder(self._pages[name]), name)
            self.setTabToolTip(at, question)
        self.mode = choice("Mode shown", "The mode that the plots show.", ())
        self.mode.setSizeAdjustPolicy(self.mode.SizeAdjustPolicy.AdjustToContents)
        self.setCornerWidget(self.mode)
        self.mode.activated.connect(lambda index: document.look(replace(document.viewpoint, mode=index)))
        self.currentChanged.connect(lambda: self.view(self.current))
        document.result_changed.connect(self._list_modes)
        self._list_modes()
        self.view("Design")

    @property
    def current(self) -> str:
        return list(QUESTIONS)[self.currentIndex()]

    def open(self, name: str) -> QWidget:
        if self.isTabVisible(place := list(QUESTIONS).index(name)):
            self.setCurrentIndex(place)
        return self.view(name)

    def view(self, name: str) -> QWidget:
        if name not in self._views:
            self._views[name] = self._maker(name)(self._document)
            self._pages[name].addWidget(self._views[name])
        return self._views[name]

    def _maker(self, name: str) -> Callable[[Document], QWidget]:
        if name == "Design":
            return DesignTab
        if name == "Measure":
            from gui.measure.tab import MeasureTab

            return MeasureTab
        if name == "Bench":
            from gui.board.bench_tab import BenchTab

            return lambda document: BenchTab(document, self._board)
        from gui.tabs import cure, drift, fragility, modes, rates, simulation

        makers: dict[str, Callable[[Document], QWidget]] = {
            "Modes": modes.ModesTab,
            "Fragility": fragility.FragilityTab,
            "Rate": rates.RatesTab,
            "Cure": cure.CureTab,
            "Time": simulation.SimulationTab,
            "Drift": drift.DriftTab,
        }
        return makers[name]

    def _list_modes(self) -> None:
        modes = self._document.result.design.inputs.structure.modes
        several = len(modes) > 1
        titles = [
            f"Mode {at + 1}, {format_quantity(mode.short_circuit_frequency, 'Hz', 3)}"
            for at, mode in enumerate(modes)
            if several
        ]
        if titles != [self.mode.itemText(at) for at in range(self.mode.count())]:
            self.mode.clear()
            self.mode.addItems(titles)
        self.mode.setCurrentIndex(self._document.viewpoint.mode)
        place = list(QUESTIONS).index("Modes")
        if self.isTabVisible(place) != several:
            if self.currentIndex() == place:
                self.setCurrentIndex(0)
            self.mode.setVisible(several)
            self.setTabVisible(place, several)
