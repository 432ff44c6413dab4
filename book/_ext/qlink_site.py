"""Show explorers on a static page with no network, and mend faults of the stock theme."""

import html
import json
import os
from pathlib import Path

import vl_convert
from docutils import nodes
from myst_nb.core.render import load_mime_renders

MIME = "application/vnd.vegalite.v5+json"
# A page opened from disk may not fetch its neighbours, so its search lists no excerpts.
EXCERPTS = "DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol !== 'file:';"


class Explorers:
    """A myst-nb renderer. ``_static/explorers.js`` draws what it leaves on the page."""

    mime_priority_overrides = (("html", MIME, 1),)

    @staticmethod
    def handle_mime(renderer, data, inline):
        if data.mime_type != MIME:
            return None
        spec = json.dumps(data.content, separators=(",", ":")).replace("</", r"<\/")
        alt = html.escape(data.cell_metadata["mystnb"]["image"]["alt"])
        text = (
            f'<div class="explorer" role="figure" aria-label="{alt}">'
            f'<script type="application/json">{spec}</script><div></div><noscript>{alt}</noscript></div>'
        )
        return [nodes.raw("", text, format="html")]


def one_search_bar(app, config):
    config.html_theme_options["navbar_persistent"] = []


def write_vega(app):
    if app.builder.format == "html":
        path = Path(app.outdir, "_static", "vega.js")
        path.parent.mkdir(parents=True, exist_ok=True)
        bundle = vl_convert.javascript_bundle(vl_version="5.21")
        # Wrapped in a function, because its global _ would clash.
        path.write_text(f"(function(){{{bundle}\n}})();", encoding="utf-8")


def choose_scripts(app, pagename, templatename, context, doctree):
    """Load Vega only where it is needed, and never Thebe, whose script the theme lists twice."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()
    ]
    if 'class="explorer"' in context.get("body", ""):
        app.add_js_file("vega.js", loading_method="defer", priority=400)
        app.add_js_file("explorers.js", loading_method="defer")


def setup(app):
    os.environ["QLINK_PROGRESS"] = "0"  # for the notebooks' kernels
    # The list is cached, and the book has no entry points.
    load_mime_renders().append(Explorers)
    app.add_css_file("book.css")
    app.add_js_file(None, body=EXCERPTS)
    app.connect("config-inited", one_search_bar)
    app.connect("builder-inited", write_vega)
    app.connect("html-page-context", choose_scripts)
    return {"parallel_read_safe": False}
