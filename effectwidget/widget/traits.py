"""The explorer's traits, and how they travel to the browser."""

from typing import Any, NoReturn

import traitlets
from ipywidgets import widget_serialization
from ipywidgets.widgets.widget_link import Link

from effectwidget.arrays import Json
from effectwidget.errors import EffectError, warn
from effectwidget.widget.bundle import WholeWidget
from effectwidget.widget.settings import OPTIONS
from effectwidget.widget.wire import FORMAT

SETTINGS = ("focal", "held", "scale", "style", "level", "view", "_options")
PACKED = (
    "_view",
    "_numbers",
    "_profile",
    "_profile_numbers",
    "_lesson",
    "_lesson_numbers",
    "_spares",
)

# Jupyter's front end takes any `style` in a widget's state for a Style widget, and fails on text.
_WIRE_STYLE = "_style"


def _setting(**more: Any) -> traitlets.Any:
    # Colab cannot tell a late echo from a new one, and would pull a slider back in mid-drag.
    return traitlets.Any().tag(sync=True, echo_update=False, **more)


def _refuse(*_: object, **__: object) -> NoReturn:
    raise EffectError(
        "An explorer cannot see a change made in place. Assign a new value instead, such as "
        "explorer.held = explorer.held | {'age': 30}."
    )


def _frozen(base: type, changes: str, **more: Any) -> Any:
    # A copy is an ordinary dict or list again.
    members = {"__reduce__": lambda self: (base, (base(self),)), **more}
    return type(base.__name__, (base,), dict.fromkeys(changes.split(), _refuse) | members)


_Dict = _frozen(
    dict, "__setitem__ __delitem__ clear pop popitem setdefault update", __ior__=dict.__or__
)
_List = _frozen(
    list,
    "__setitem__ __delitem__ append clear extend insert pop remove reverse sort",
    __iadd__=list.__add__,
)


def frozen(value: Any) -> Any:
    """Make a value refuse a change in place, which no observer and no chart would see."""
    if isinstance(value, dict):
        return _Dict({key: frozen(item) for key, item in value.items()})
    return _List(value) if isinstance(value, list) else value


def from_browser(state: Json) -> Json:
    """Give each trait its name in Python."""
    return {"style" if name == _WIRE_STYLE else name: value for name, value in state.items()}


class ExplorerTraits(WholeWidget):
    """What `Explorer` shares with js/host.ts."""

    focal = _setting()
    held = _setting(to_json=lambda held, self: self._session.held_values.as_json(held))
    scale = _setting()
    style = _setting()
    level = _setting()
    view = _setting()
    _options = _setting()
    _range = _setting()  # the y axis, once the browser has widened it
    _change = traitlets.Any().tag(sync=True)  # only ever echoed, for other browser tabs to follow

    _format = traitlets.Int(FORMAT).tag(sync=True)
    _outline = traitlets.Unicode().tag(sync=True)
    _view = traitlets.Unicode().tag(sync=True)
    _numbers = traitlets.Unicode().tag(sync=True)
    _profile = traitlets.Unicode().tag(sync=True)
    _profile_numbers = traitlets.Unicode().tag(sync=True)
    _lesson = traitlets.Unicode().tag(sync=True)
    _lesson_numbers = traitlets.Unicode().tag(sync=True)
    _spares = traitlets.Unicode().tag(sync=True)
    _id = traitlets.Unicode().tag(sync=True)
    _bundle = traitlets.Any().tag(sync=True, to_json=widget_serialization["to_json"])
    _bundle_name = traitlets.Unicode().tag(sync=True)

    def __setattr__(self, name: str, value: object) -> None:
        if name in OPTIONS and not hasattr(type(self), name):
            warn(
                f"{name} is not a trait, so assigning it changes nothing. Use its control, or "
                f"give {name}= to ew.explore."
            )
        super().__setattr__(name, value)

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> Json:
        """Give the state as the browser names it."""
        state = super().get_state(key, drop_defaults)
        state.pop("_change", None)
        return {_WIRE_STYLE if name == "style" else name: value for name, value in state.items()}

    @property
    def _style(self) -> Any:
        # ipywidgets.embed and Panel look up each name that `get_state` gives.
        return self.style


def _link_style_by_its_wire_name(end: Any) -> None:
    """Teach one end of `jslink` that name, since it has no hook. Other links stay as they are."""
    usual = end.metadata["to_json"]

    def to_json(pair: Any, link: Any) -> Any:
        is_ours = pair[1:] == ("style",) and isinstance(pair[0], ExplorerTraits)
        return usual((pair[0], _WIRE_STYLE) if is_ours else pair, link)

    end.tag(to_json=to_json)


_link_style_by_its_wire_name(Link.source)
_link_style_by_its_wire_name(Link.target)
