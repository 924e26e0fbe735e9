"""Pictures behind a slider, as HTML that needs no kernel and no network."""

import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from io import BytesIO
from string import Template

from ..hints import Any

TEMPLATE = Template((files(__package__) / "player.html").read_text("utf-8"))


def snapshot(figure: Any) -> bytes:
    """The figure as a WebP image, which is several times smaller than a PNG."""
    buffer = BytesIO()
    webp = {"quality": 80, "method": 2}
    figure.savefig(buffer, format="webp", dpi=110, facecolor="white", pil_kwargs=webp)
    return buffer.getvalue()


def player(frames: Any, labels: list[str], name: str, alt: str, start: int = 0) -> str:
    """A slider and a play button over the frames, each of which has a label."""
    images = "".join(
        f'<img src="data:image/webp;base64,{b64encode(frame).decode()}" alt="{escape(alt)}" '
        f'style="max-width: 100%; display: {"block" if i == start else "none"}">'
        for i, frame in enumerate(frames)
    )
    texts = {"name": name, "labels": json.dumps(labels), "label": labels[start]}
    texts = {key: escape(text) for key, text in texts.items()}
    return TEMPLATE.substitute(texts, images=images, last=len(frames) - 1, start=start)
