"""Finding plugins, checking them, and calling their hooks."""

import logging
import os
import reprlib
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from importlib import import_module, metadata
from typing import Any, Literal

import pluggy
from attrs import define, field, frozen

from energyproc import hookspecs
from energyproc.errors import PluginError, suggest

log = logging.getLogger(__name__)

_HOOKS = [name for name in vars(hookspecs) if name.startswith("energyproc_")]
_LAYOUTS = ("date_parts", "green_button", "mscons", "nem12", "omie", "omie_report", "pvgis")
_BUILT_IN = {
    "energyproc.lowering.sources": "lowering.sources.builtin",
    "energyproc.lowering.constraints": "lowering.constraints",
    "energyproc.lowering.positions": "lowering.sources.positions",
    "energyproc.lowering.later": "lowering.sources.later",
    "energyproc.lowering.trials": "lowering.sources.trials",
    "energyproc.lowering.risk": "lowering.risk.polyhedral",
    "energyproc.lowering.subgradient": "lowering.risk.subgradient",
    "energyproc.lowering.exceedance": "lowering.risk.exceedance",
    "energyproc.lowering.reliability": "lowering.reliability",
    "energyproc.lowering.imbalance": "lowering.imbalance",
    "energyproc.solvers.builtin": "solvers.builtin",
    "energyproc.data.tariffs": "domain.time.tariffs",
    "energyproc.data.formats": "app.readers.tables.formats.fallbacks",
    "energyproc.data.json": "app.readers.tables.documents.json_documents",
    "energyproc.data.parquet": "app.readers.tables.documents.parquet",
    **{f"energyproc.layouts.{name}": f"app.readers.series.layouts.{name}" for name in _LAYOUTS},
    "energyproc.casefile.components": "storage.catalogue",
    "energyproc.forecasting.builtin": "forecasting.builtin",
    "energyproc.lowering.methods": "lowering.methods",  # the last to register is asked first
}
"""Modules by plugin name. Users block plugins by name, so a name stays when its module moves."""
_OFFERS = {
    "backends": ("a list of Backend instances", "solve"),
    "tariffs": ("a list of Tariff instances", "classify"),
    "components": ("a mapping from names to classes", "mro"),
    "forecasters": ("a mapping from names to functions", "__call__"),
}
"""What each hook that offers things by name returns, and a method that marks such a thing."""


@frozen
class PluginInfo:
    """A plugin, as `plugins.installed` lists it.

    Attributes:
        name: The name by which it is blocked.
        origin: `"built in"`, `"in process"`, or the name and version of its package.
        state: `"active"`, `"blocked"` or `"failed"`.
        hooks: The names of the hooks that it implements, if it is active.
        error: Why it failed, or `None`.
    """

    name: str
    origin: str
    state: Literal["active", "blocked", "failed"]
    hooks: tuple[str, ...] = ()
    error: str | None = None


@define
class _State:
    """The outcome of loading every plugin."""

    manager: pluggy.PluginManager
    plugins: list[PluginInfo] = field(factory=list)
    faults: dict[str, str] = field(factory=dict)
    offered: dict[str, dict[str, Any]] = field(factory=lambda: {kind: {} for kind in _OFFERS})
    """Gathered as each plugin is added, so that a hook can ask for what earlier ones offer."""

    def add(self, name: str, origin: str, plugin: object) -> None:
        try:
            if any(known.name == name for known in self.plugins):
                raise PluginError("another plugin has the same name. Rename one.")
            _check_names(plugin)
            self.manager.register(plugin, name)
            self.offered = {kind: _by_name(self.manager, kind) for kind in _OFFERS}
        except Exception as error:
            if self.manager.get_plugin(name) is plugin:
                self.manager.unregister(name=name)
            self.faults[name] = f"The plugin {name!r} ({origin}) cannot be used: {error}"
            self.plugins.append(PluginInfo(name, origin, "failed", error=str(error)))
        else:
            hooks = sorted(caller.name for caller in self.manager.get_hookcallers(plugin) or ())
            self.plugins.append(PluginInfo(name, origin, "active", tuple(hooks)))


@define
class _Scope:
    """What one thread has for the length of a block, beside or instead of the process's own."""

    plugins: Mapping[str, object]
    blocked: frozenset[str] | None = None
    """If it is given, the process's own registrations and blocks do not count."""
    state: _State | None = None
    changes: int = -1
    """How often the process's plugins had changed when `state` was loaded."""


class Registry:
    """The plugins of this process. They are loaded on first use, and again after a change."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._local: dict[str, object] = {}
        self._blocked = {name.strip() for name in os.getenv("ENERGYPROC_BLOCK", "").split(",")}
        self._changes = 0
        self._scope: ContextVar[_Scope] = ContextVar("plugins", default=_Scope({}))  # noqa: B039

    def first(self, hook: str, fault: Callable[[Any], str | None], **arguments: Any) -> Any:
        """The first answer to a hook, or `None`. `fault` says what is wrong with an answer."""
        caller = getattr(self._usable().manager.hook, hook)
        answer = caller(**arguments)
        if answer is not None and (wrong := fault(answer)):
            raise PluginError(
                f"The plugin {_author(caller, fault, arguments)!r} answered {hook} with "
                f"{reprlib.repr(answer)}. It must return {wrong}, or else None."
            )
        return answer

    def implementations(self, hook: str) -> list[pluggy.HookImpl]:
        """Each active plugin's function for a hook."""
        return list(getattr(self._usable().manager.hook, hook).get_hookimpls())

    def named(self, kind: str) -> dict[str, Any]:
        """The backends, tariffs, components or forecasters of all plugins, by name."""
        return dict(self._usable().offered[kind])

    def failures(self) -> str:
        """A remark for messages about something missing: the plugins that did not load."""
        failed = [info for info in self.describe() if info.state == "failed"]
        return "".join(f" The plugin {info.name!r} failed to load: {info.error}" for info in failed)

    def describe(self) -> list[PluginInfo]:
        return list(self._loaded().plugins)

    def register(self, plugin: object, name: str | None) -> str:
        with self._lock:
            name = self._free_name(plugin, name)
            self._local[name] = plugin
            self._changes += 1
            if fault := self._loaded().faults.get(name):
                self.unregister(name)
                raise PluginError(fault)
        return name

    def unregister(self, name: str) -> None:
        with self._lock:
            if name not in self._local:
                raise PluginError(f"No plugin {name!r} is registered. {suggest(name, self._local)}")
            del self._local[name]
            self._changes += 1

    @contextmanager
    def registered(self, plugin: object, name: str | None) -> Iterator[str]:
        """Add a plugin for this thread alone."""
        name, outer = self._free_name(plugin, name), self._scope.get()
        with self._within(_Scope({**outer.plugins, name: plugin}, outer.blocked)):
            if fault := self._loaded().faults.get(name):
                raise PluginError(fault)
            yield name

    def block(self, name: str, blocked: bool) -> None:
        with self._lock:
            known = [*_BUILT_IN, *self.settings()[0], *(entry.name for entry in _entry_points())]
            if name not in known:
                raise PluginError(f"There is no plugin {name!r}. {suggest(name, known)}")
            self._blocked = self._blocked | {name} if blocked else self._blocked - {name}
            self._changes += 1

    def settings(self) -> tuple[dict[str, object], set[str]]:
        """What is registered and blocked for this thread."""
        scope = self._scope.get()
        if scope.blocked is not None:
            return dict(scope.plugins), set(scope.blocked)
        return {**self._local, **scope.plugins}, set(self._blocked)

    def adopting(
        self, local: Mapping[str, object], blocked: Iterable[str]
    ) -> AbstractContextManager[None]:
        """Use the `settings` of another thread or process for a while."""
        is_same = self.settings() == (dict(local), set(blocked))
        return nullcontext() if is_same else self._within(_Scope(local, frozenset(blocked)))

    @contextmanager
    def _within(self, scope: _Scope) -> Iterator[None]:
        token = self._scope.set(scope)
        try:
            yield
        finally:
            self._scope.reset(token)

    def _free_name(self, plugin: object, name: str | None) -> str:
        name = name or str(getattr(plugin, "__name__", type(plugin).__name__))
        if any(info.name == name for info in self.describe()):
            raise PluginError(f"There is a plugin {name!r} already. Pass another name=.")
        return name

    def _usable(self) -> _State:
        state = self._loaded()
        if state.faults:
            name, fault = next(iter(state.faults.items()))
            raise PluginError(f"{fault} To go on without it, set ENERGYPROC_BLOCK={name}.")
        return state

    def _loaded(self) -> _State:
        with self._lock:
            scope = self._scope.get()
            if scope.state is None or scope.changes != self._changes:
                scope.state = state = _State(pluggy.PluginManager("energyproc"))
                scope.changes = self._changes
                try:
                    self._load(state)
                except BaseException:
                    scope.state = None
                    raise
            return scope.state

    def _load(self, state: _State) -> None:
        state.manager.add_hookspecs(hookspecs)
        local, blocked = self.settings()
        for name, origin, load in self._candidates(local):
            if name in blocked:
                state.plugins.append(PluginInfo(name, origin, "blocked"))
                continue
            try:
                plugin = load()
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                log.warning("The plugin %r failed to import and is left out: %s", name, cause)
                state.plugins.append(PluginInfo(name, origin, "failed", error=cause))
            else:
                state.add(name, origin, plugin)

    def _candidates(self, own: Mapping[str, object]) -> list[tuple[str, str, Any]]:
        """Each plugin's name, its origin and a function that loads it, in the order of loading."""
        built_in = [
            (name, "built in", partial(import_module, f"energyproc.{module}"))
            for name, module in _BUILT_IN.items()
        ]
        installed = [(entry.name, _origin(entry), entry.load) for entry in _entry_points()]
        local = [(name, "in process", lambda p=plugin: p) for name, plugin in own.items()]
        return [*built_in, *installed, *local]


def _entry_points() -> list[metadata.EntryPoint]:
    return sorted(metadata.entry_points(group="energyproc"), key=lambda entry: entry.name)


def _origin(entry: metadata.EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value


def _check_names(plugin: object) -> None:
    """Refuse a misspelt or unmarked hook, which pluggy would ignore in silence."""
    marked = False
    for name in dir(plugin):
        function = getattr(plugin, name, None)
        if not callable(function):
            continue
        options = pluggy.PluginManager("energyproc").parse_hookimpl_opts(plugin, name)
        if options is None and name.startswith("energyproc_"):
            raise PluginError(f"{name} lacks the decorator @hookimpl.")
        if options is not None:
            marked = True
            hook = options.get("specname") or name
            if hook not in _HOOKS and not options.get("optionalhook"):
                raise PluginError(f"there is no hook {hook!r}. {suggest(hook, _HOOKS)}")
    if not marked:
        raise PluginError("it implements no hook. Mark a function with @hookimpl.")


def _author(
    caller: pluggy.HookCaller, fault: Callable[[Any], str | None], arguments: Mapping[str, Any]
) -> str:
    """Whose answer was wrong. pluggy does not say, so each is asked again."""
    wrappers = []
    for one in reversed(caller.get_hookimpls()):
        if one.wrapper or one.hookwrapper:
            wrappers.append(one.plugin_name)
        elif (answer := one.function(*(arguments[name] for name in one.argnames))) is not None:
            if fault(answer):
                return one.plugin_name
            break
    return " or ".join(wrappers)


def _by_name(manager: pluggy.PluginManager, kind: str) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for offered in reversed(getattr(manager.hook, f"energyproc_{kind}")()):
        for name, item in _pairs(offered, kind):
            if name in named:
                raise PluginError(f"{name!r} is a duplicate name among the {kind}. Rename one.")
            named[name] = item
    return named


def _pairs(offered: object, kind: str) -> list[tuple[Any, Any]]:
    wanted, method = _OFFERS[kind]
    if isinstance(offered, Mapping):
        pairs = list(offered.items())
    elif isinstance(offered, Iterable):
        pairs = [(getattr(item, "name", None), item) for item in offered]
    else:
        pairs = [(None, offered)]
    for name, item in pairs:
        is_right = hasattr(item, method) and (
            isinstance(offered, Mapping) or not isinstance(item, type)
        )
        if not (is_right and isinstance(name, str)):
            raise PluginError(f"energyproc_{kind} must return {wanted}, but gave {item!r}.")
    return pairs


registry = Registry()
