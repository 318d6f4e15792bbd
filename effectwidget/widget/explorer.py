"""The widget: its traits, and its messages to and from the browser."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import anywidget
import traitlets
from ipywidgets import widget_serialization

from effectwidget.arrays import Json
from effectwidget.charts.composable import AltairChart, as_altair
from effectwidget.charts.render import picture
from effectwidget.displays.effect import Effect
from effectwidget.errors import EffectError, warn
from effectwidget.files import PathLike, file_format, write_whole
from effectwidget.result import FORMATS
from effectwidget.widget import bundle
from effectwidget.widget.code import reproduce
from effectwidget.widget.frozen import frozen
from effectwidget.widget.outline import outline
from effectwidget.widget.page import Embedded, page_html, page_state
from effectwidget.widget.session import Compiled, Session
from effectwidget.widget.settings import Settings
from effectwidget.widget.tabs import Tabs
from effectwidget.widget.wire import FORMAT, pack

_SETTINGS = ("focal", "held", "scale", "style", "level", "_options")

# Jupyter's front end takes any `style` in a widget's state for a Style widget, and fails on text.
_WIRE_STYLE = "_style"


def _renamed(state: Json, old: str, new: str) -> Json:
    return {new if name == old else name: value for name, value in state.items()}


class _Refused(EffectError, traitlets.TraitError):
    """A TraitError too, so that traitlets rolls back a batch of changes."""


class Explorer(anywidget.AnyWidget):
    """A model to be moved. `explore` makes one.

    Attributes
    ----------
    focal : list of str
        The predictors on the chart, the x axis first. A term such as ``"a:b"`` can be assigned.
    held : dict
        The values chosen for other predictors. Those not named are at their typical values.
    scale, style : str
        As for `Effect.chart`.
    level : float
        The confidence level.

    These five are traits that work both ways. A value that does not suit the model raises
    `EffectError` and changes nothing.
    """

    focal = traitlets.Any().tag(sync=True)
    held = traitlets.Any().tag(
        sync=True, to_json=lambda held, self: self._session.holder.as_json(held)
    )
    scale = traitlets.Any().tag(sync=True)
    style = traitlets.Any().tag(sync=True, echo_update=False)
    level = traitlets.Any().tag(sync=True)

    _format = traitlets.Int(FORMAT).tag(sync=True)
    _options = traitlets.Any().tag(sync=True)
    _range = traitlets.Any().tag(sync=True)  # the y axis, once the browser has widened it
    _outline = traitlets.Unicode().tag(sync=True)
    _view = traitlets.Unicode().tag(sync=True)
    _numbers = traitlets.Unicode().tag(sync=True)
    _id = traitlets.Unicode().tag(sync=True)
    _bundle = traitlets.Any().tag(sync=True, to_json=widget_serialization["to_json"])
    _bundle_name = traitlets.Unicode().tag(sync=True)

    def __init__(self, session: Session, state: Json, described: Json, source: str) -> None:
        self._session, self._source, self._tabs = session, source, Tabs(session)
        self._outlined: Json = described | {"sections": self._tabs.outline()}
        settings = session.read(state)
        self._compiled = session.compile(settings, None)
        self._proposed: Compiled = self._compiled
        self._quiet, self._ready = False, False
        self._esm = bundle.static("loader.js")
        super().__init__(
            **{name: self._normal(settings, name) for name in _SETTINGS[:-1]},
            _options=state["_options"],
            _outline=pack(self._outlined),
            _view=self._compiled.packed_view,
            _numbers=self._compiled.packed_numbers,
            _bundle=bundle.bundle_source(),
            _bundle_name=bundle.bundle_name(),
        )
        self._id, self._ready = self.model_id, True
        self.on_msg(self._answer)

    @staticmethod
    def _normal(settings: Settings, name: str) -> Any:
        return frozen(list(settings.focal) if name == "focal" else getattr(settings, name))

    def _read(self, changes: Json, style_is_chosen: bool = False) -> Settings:
        settings = self._session.read({name: getattr(self, name) for name in _SETTINGS} | changes)
        stacked = settings.style == "stacked" and not style_is_chosen
        return (
            replace(settings, style="lines")
            if stacked and not self._session.can_stack(settings)
            else settings
        )

    @traitlets.validate(*_SETTINGS)
    def _check(self, proposal: Any) -> Any:
        """Compile the new state before accepting it, so that a bad one never reaches the chart."""
        name, value = proposal.trait.name, proposal.value
        if not self._ready:
            return value
        try:
            if name in ("focal", "held") and not self._quiet:
                self._know(name, value)
            settings = self._read({name: value}, style_is_chosen=name == "style")
            self._proposed = self._session.compile(settings, self._proposed)
        except EffectError as error:
            raise _Refused(*error.args) from None
        except KeyboardInterrupt:
            if not self._quiet:
                raise
            raise _Refused("The kernel was interrupted, so the change was undone.") from None
        if name == "held" and not self._quiet:
            self._warn_of_held(settings)
        return value if name == "_options" else self._normal(settings, name)

    def _know(self, name: str, value: Any) -> None:
        """Start again with each column moving alone, if a new value names a tied one."""
        before = self._session.lineup
        if (lineup := before.knowing(value)) is before:
            return
        session, known = self._session.with_lineup(lineup), lineup.predictors

        def kept(values: Json | None) -> Json | None:
            return values and {own: v for own, v in values.items() if own in known}

        by_predictor = {key: kept(self._options[key]) for key in ("parked", "pinned", "error_at")}
        state = {own: getattr(self, own) for own in _SETTINGS} | {
            "focal": [own for own in self.focal if own in known] or session.opening_focal(()),
            "held": kept(self.held),
            "_options": self._options | by_predictor,
        }
        settings = session.read(state | {name: value})
        self._compiled = self._proposed = session.compile(settings, None)
        sliders, every = self._outlined["sliders"], "held" in self._outlined["controls"]
        self._session, self._tabs, self._ready = session, Tabs(session), False
        self._outlined |= outline(lineup, session.holder, session.terms) | {
            "sections": self._tabs.outline(),
            "sliders": [own for own in known if every or own in sliders],
        }
        with self.hold_sync():
            self.focal, self.held = (self._normal(settings, own) for own in ("focal", "held"))
            self._options, self._range, self._outline = (
                state["_options"],
                None,
                pack(self._outlined),
            )
            self._ready = True
            self._refresh(None)

    def _warn_of_held(self, settings: Settings) -> None:
        for message in self._session.holder.extrapolations(settings.held):
            warn(message)
        for name in settings.held.keys() & settings.focal:
            warn(f"{name} is on the chart, so its held value waits until another term is shown.")

    @traitlets.observe(*_SETTINGS)
    def _refresh(self, change: Any) -> None:
        if not self._ready:
            return
        settings = self._read({})
        held = settings.off_chart(settings.all_held)
        parked = {name: value for name, value in settings.all_held.items() if name not in held}
        tidy = replace(settings, held=held, parked=parked)
        self._compiled = self._proposed = self._session.compile(tidy, self._proposed)
        with self.hold_sync():
            self._view, self._numbers = self._compiled.packed_view, self._compiled.packed_numbers
            if tidy != settings or tidy.style != self.style:
                with self._quietly(), self.hold_trait_notifications():
                    self._options = self._options | {"parked": self._session.holder.as_json(parked)}
                    self.held, self.style = held, tidy.style

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Issue no Python warnings: the change is not the caller's, and the widget shows them."""
        before, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = before

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> Json:
        """Give the state as the browser names it."""
        return _renamed(super().get_state(key, drop_defaults), "style", _WIRE_STYLE)

    def set_state(self, sync_data: Json) -> None:
        """Take a change from the browser, or send back the reason and the last good state."""
        try:
            with self._quietly():
                super().set_state(_renamed(sync_data, _WIRE_STYLE, "style"))
        except _Refused as error:
            self.send_state(_SETTINGS)
            self.send({"kind": "refused", "message": str(error)})

    def _answer(self, _: object, request: Json, buffers: object) -> None:
        reply = {"kind": "reply", "id": request.get("id")}
        try:
            if request.get("kind") == "code":
                state = _renamed(request["state"], _WIRE_STYLE, "style")
                compiled = self._session.compile(self._read(state), self._compiled)
                reply["answer"] = self._code(compiled, state["_range"])
            elif request.get("kind") == "bundle":
                reply["answer"] = bundle.packed_bundle()
            elif request.get("kind") == "section":
                reply["answer"] = self._tabs.compute(
                    request["section"], request["held"], request["level"]
                )
        except KeyboardInterrupt:
            reply["error"] = "The kernel was interrupted."
        except Exception as error:  # the browser waits for a reply, whatever went wrong
            reply["error"] = str(error) if isinstance(error, EffectError) else repr(error)
        self.send(reply)

    @property
    def effect(self) -> Effect:
        """The `Effect` on screen."""
        return self._session.effect(self._compiled.settings)

    @property
    def chart(self) -> AltairChart:
        """The Altair chart on screen, with its caption."""
        return as_altair(self._spec())

    @property
    def code(self) -> str:
        """Python that reproduces the table and the chart on screen."""
        return self._code(self._compiled, self._range)

    def _code(self, compiled: Compiled, widened: Json | None) -> str:
        look = self._session.look_on_screen(compiled, widened)
        return reproduce(self._source, self._session, compiled.settings, look)

    def _spec(self) -> Json:
        look = self._session.look_on_screen(self._compiled, self._range)
        return self.effect._spec(self.scale, self.style, look)

    def _title(self) -> str:
        labels = " × ".join(self._session.lineup.predictors[name].label for name in self.focal)
        return self._session.look.title or f"Effect of {labels} on {self._outlined['response']}"

    def _page(self) -> str:
        settings = self._compiled.settings
        state = self.get_state([*_SETTINGS, "_format", "_range", "_outline"])
        tabbed = "tabs" in self._outlined["controls"]
        sections = self._tabs.compute_all(settings.all_held, settings.level) if tabbed else []
        return page_html(
            self._title(),
            page_state(self._session, self._compiled, state, self._outlined["controls"], sections),
        )

    def save(self, path: PathLike) -> None:
        """Write what is on screen to a file. A failure leaves any old file whole.

        Parameters
        ----------
        path : str or path
            .html gives the whole explorer, which works with no kernel and no network. .svg, .png,
            .pdf and .json (Vega-Lite) give the chart, and .csv, .tex and .md its table.
        """
        if file_format(path, FORMATS) == ".html":
            write_whole(path, self._page())
        else:
            self.effect._save(path, lambda: self.effect.table(self.scale), self._spec)

    def embed(self) -> Embedded:
        """Make a notebook output that keeps working when the notebook is published.

        Returns
        -------
        Embedded
            The whole explorer as plain HTML, which needs no kernel, widget manager or network.
        """
        return Embedded(self._title(), self._page(), self._still())

    def _still(self, mark: str = "") -> tuple[Json, Json]:
        """Draw the picture that stands in where widgets cannot run. See js/still.ts for `mark`."""
        try:
            return picture(self._spec(), scale=1, mark=mark)
        except EffectError:
            return {}, {}

    def _repr_mimebundle_(self, **kwargs: Any) -> tuple[Json, Json]:
        (data, metadata), (image, sizes) = self._live_output(), self._still(self._id)
        return data | image, metadata | sizes

    def _live_output(self) -> tuple[Json, Json]:
        # A closed explorer still has its picture to show.
        data, metadata = (self.comm and super()._repr_mimebundle_()) or ({}, {})
        return data | {"text/plain": self._title()}, metadata

    def _ipython_display_(self) -> None:
        # The picture is its own output: it does not hold the widget up, and it is still there
        # when JupyterLab reopens a notebook whose widget state was not saved.
        from IPython.display import display

        data, metadata = self._live_output()
        display(data, metadata=metadata, raw=True)
        data, metadata = self._still(self._id)
        if data:
            display(data, metadata=metadata, raw=True)

    def __repr__(self) -> str:
        return f"<Explorer: {self._title()}>"
