"""The parts of a Vega-Lite chart over a precomputed grid. The chart only picks a row and draws it."""

import base64
import io
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Spec: TypeAlias = dict[str, Any]
WIDTH = 520


@dataclass(frozen=True, eq=False)
class Explorer:
    """A chart whose sliders need no kernel. Where scripts cannot run, a notebook shows a picture of it."""

    spec: Spec = field(repr=False)
    """The Vega-Lite 5 specification, data included."""

    def __repr__(self) -> str:
        return f"Explorer({self.spec['description']!r})"

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Spec:
        bundle: Spec = {"application/vnd.vegalite.v5+json": self.spec, "text/plain": repr(self)}
        try:
            import vl_convert
            from PIL import Image
        except ImportError:  # The picture comes with the extra qlink-lib[explore].
            return bundle
        settings = ", ".join(
            f"{slider['bind']['name'].strip()} = {slider['value']}" for slider in self.spec["params"]
        )
        still = self.spec | {"title": {"text": settings, "fontWeight": "normal", "fontSize": 12}}
        full, small = vl_convert.vegalite_to_png(still, vl_version="5.21", scale=1.5), io.BytesIO()
        Image.open(io.BytesIO(full)).convert("RGB").quantize(128).save(small, "png")
        return bundle | {"image/png": base64.b64encode(small.getvalue()).decode()}


class Slider(NamedTuple):
    name: str
    label: str
    first: float
    last: float
    step: float
    start: float

    @property
    def values(self) -> list[Any]:
        return [
            round(self.first + i * self.step, 6)
            for i in range(round((self.last - self.first) / self.step) + 1)
        ]

    @property
    def chosen(self) -> Spec:
        return {"filter": f"abs(datum.{self.name} - {self.name}) < 1e-9"}


def grid(sliders: Sequence[Slider], compute: Callable[..., Mapping[str, Any]]) -> list[Spec]:
    """One row for each setting of the sliders, with what ``compute`` gives for it, rounded."""
    rows = []
    for values in itertools.product(*(slider.values for slider in sliders)):
        setting = {slider.name: value for slider, value in zip(sliders, values)}
        rows.append(setting | {name: _rounded(x) for name, x in compute(*values).items()})
    return rows


def _rounded(values: Any) -> Any:
    array = np.asarray(values)
    # The offset keeps exact ties, such as 0.5**5, from rounding differently on another machine.
    array = np.round(array + 1e-10, 4)
    # A list is packed into one string, since a notebook would store each entry on a line of its own.
    return " ".join(f"{x:g}" for x in array) if array.ndim else array.item()


def unpack(fields: Sequence[str], index: str, first: int = 1, groups: Sequence[str] = ()) -> list[Spec]:
    """Turn a row's lists into rows, numbered from ``first``."""
    return [
        *({"calculate": f"split(datum.{name}, ' ')", "as": f"{name}_list"} for name in fields),
        {"flatten": [f"{name}_list" for name in fields], "as": [f"{name}_text" for name in fields]},
        *({"calculate": f"toNumber(datum.{name}_text)", "as": name} for name in fields),
        {"window": [{"op": "row_number", "as": "row"}], "groupby": list(groups)},
        {"calculate": f"datum.row + ({first - 1})", "as": index},
    ]


def axis(name: str, title: str, domain: Sequence[float] | None = None, **scale: Any) -> Spec:
    fixed = {"domain": list(domain), "nice": False} if domain else {}
    return {"field": name, "type": "quantitative", "title": title, "scale": fixed | scale}


def layer(mark: Spec, x: Spec | None, y: Spec, *transform: Spec, key: str = "", **more: Any) -> Spec:
    """A mark, with a tooltip of its coordinates. ``key`` names it in the legend."""
    encoding = {name: channel for name, channel in (("x", x), ("y", y)) if channel}
    tips = [{"field": c["field"], "title": c["title"]} for c in encoding.values() if "field" in c]
    colour = {"color": {"datum": key}} if key else {}
    tooltip = tips + [{"field": name} for name in more.pop("tips", ())]
    return {
        "mark": mark,
        "transform": list(transform),
        "encoding": encoding | colour | {"tooltip": tooltip} | more,
    }


def panel(*layers: Spec, transform: Sequence[Spec], height: int = 230) -> Spec:
    return {"width": WIDTH, "height": height, "transform": list(transform), "layer": list(layers)}


def explorer(question: str, sliders: Sequence[Slider], rows: list[Spec], *panels: Spec) -> Explorer:
    params = [
        {
            "name": s.name,
            "value": s.start,
            "bind": {"input": "range", "name": f"{s.label} ", "min": s.first, "max": s.last, "step": s.step},
        }
        for s in sliders
    ]
    fonts = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
    config = {
        "axis": fonts | {"tickCount": 6},
        "legend": fonts | {"orient": "top", "title": None},
        "range": {"category": ["#2B8CCB", "#E69F00", "#009E73"]},
        "mark": {"color": "#2B8CCB"},
        "view": {"stroke": None},
    }
    return Explorer(
        {
            "$schema": "https://vega.github.io/schema/vega-lite/v5.json",
            "description": question,
            "params": params,
            "config": config,
            "vconcat": list(panels),
            "data": {"values": rows},
        }
    )
