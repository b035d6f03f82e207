"""A figure that a notebook shows once."""

import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure


class NotebookFigure(Figure):
    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> None:
        """Jupyter shows a cell's value, and then every figure that pyplot still holds."""
        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
