"""One slider for both readers: live in Jupyter, and precomputed on the static page."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from html import escape
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import HTML, display
from matplotlib.figure import Figure

from ..plots.animation import player, snapshot
from .cells import forgive, is_page

HINT = (
    "If there is no slider below, or it does nothing, choose Run All to bring it back."
)
# A notebook that is reopened has lost its widgets, and the hint says what to do.
HIDE_LOST_WIDGET = (
    "<style>.jp-OutputArea-child:has(.nls-live) + .jp-OutputArea-child"
    " > .jp-OutputArea-output:not(:has(select)) { display: none }</style>"
)

_unfinished: list[Callable[[], None]] = []  # each draws the pictures of one slider


def slider(
    draw: Callable[[Any], Figure],
    values: Iterable[Any],
    *,
    name: str,
    caption: str,
    start: Any = None,
    frames: int = 12,
) -> None:
    """Show ``draw(value)``, which returns a figure, with a slider over the values.

    In Jupyter a value is drawn when it is first chosen, and ``draw`` sees the notebook's
    variables as they were when the slider was made. The static page holds about ``frames``
    evenly spread pictures, with both ends among them. ``start`` selects the nearest value,
    and the caption, in plain text, is also the alt text.
    """
    values = list(values)
    labels = [value if isinstance(value, str) else f"{value:.4g}" for value in values]
    first = 0 if start is None else _nearest(values, start)
    namespace = getattr(draw, "__globals__", {})
    variables = {k: v for k, v in namespace.items() if not k.startswith("_")}

    @cache
    def picture(index: int) -> bytes:
        others = set(plt.get_fignums())
        try:
            with _rebound(namespace, variables):
                return snapshot(draw(values[index]))
        finally:
            for number in set(plt.get_fignums()) - others:
                plt.close(number)

    def static() -> HTML:
        spread = np.linspace(0, len(values) - 1, max(frames, 2)).round().astype(int)
        shown = sorted({first, *spread.tolist()})
        pictures, texts = [picture(i) for i in shown], [labels[i] for i in shown]
        html = player(pictures, texts, name, caption, shown.index(first))
        return HTML(f'{html}<p class="nls-caption">{escape(caption)}</p>')

    if is_page():
        output = display(HTML(escape(caption)), display_id=True)
        _unfinished.append(lambda: output.update(static()))
    else:
        _live(picture, labels, name, caption, first)


def finish_page() -> None:
    """Draw the pictures of the static sliders. The build calls this after the last cell.

    That is when a reader moves them too, and a check that needs what one drew then fails.
    """
    while _unfinished:
        _unfinished.pop(0)()


def _live(
    picture: Callable[[int], bytes],
    labels: list[str],
    name: str,
    caption: str,
    first: int,
) -> None:
    """The picture is an ordinary output and not a widget, so that saving keeps it."""

    def view(index: int, moved: bool = True) -> HTML:
        setting = escape(f"{name} = {labels[index]}")
        try:
            source = f"data:image/webp;base64,{b64encode(picture(index)).decode()}"
            alt = f"{escape(caption)} {setting}"
            body = f'<img class="nls-frame" src="{source}" alt="{alt}">'
        except (Exception, KeyboardInterrupt) as error:
            if not moved:  # only a person moves a slider
                forgive(error)
            why = escape(f"{type(error).__name__}: {error}")
            body = f'<p role="alert">No picture for {setting}. <code>{why}</code></p>'
        words = f"<p>{escape(caption)} Here {setting}.<br><small>{HINT}</small></p>"
        return HTML(f'<div class="nls-live">{body}{words}{HIDE_LOST_WIDGET}</div>')

    output = display(view(first, moved=False), display_id=True)
    options = [(label, index) for index, label in enumerate(labels)]
    control = ipywidgets.SelectionSlider(
        options=options,
        value=first,
        readout=False,
        continuous_update=False,
        layout={"width": "60%"},
    )
    # The slider tells a screen reader only its position. The menu tells the value.
    menu = ipywidgets.Dropdown(
        options=options,
        value=first,
        description=name,
        style={"description_width": "initial"},
        layout={"width": "auto", "margin": "2px 2px 2px 12px"},
    )
    ipywidgets.link((control, "index"), (menu, "index"))
    control.observe(lambda change: output.update(view(change.new)), names="index")
    display(ipywidgets.HBox([control, menu]))


@contextmanager
def _rebound(namespace: dict[str, Any], variables: dict[str, Any]) -> Iterator[None]:
    """Give names their earlier values for a while."""
    later = {k: namespace[k] for k in variables.keys() & namespace.keys()}
    namespace.update(variables)
    try:
        yield
    finally:
        for deleted in variables.keys() - later.keys():
            namespace.pop(deleted, None)
        namespace.update(later)


def _nearest(values: list[Any], wanted: Any) -> int:
    if isinstance(wanted, str):
        return values.index(wanted)
    return int(np.argmin(abs(np.array(values) - wanted)))
