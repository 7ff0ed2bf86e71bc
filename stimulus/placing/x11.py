"""Windows under X11, where a window manager decides their place and pyglet does not learn what it chose."""

import ctypes
import importlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..desktop import Area

_REMOVE, _ADD = 0, 1  # the actions of a _NET_WM_STATE message
_MOST_STATES = 64


@contextmanager
def positions_binding(*, takes_keyboard: bool) -> Iterator[None]:
    """Make the window manager open each new pyglet window in the middle of that window's screen.

    Most managers ignore a position without the USPosition hint, and choose the screen that has the
    pointer or the focus. The hint must be there before the window is shown, and PsychoPy makes and
    shows its window in one step. So pyglet's class is replaced for that moment.
    """
    module: Any = importlib.import_module("pyglet.window")
    plain: Any = module.Window

    class Positioned(plain):
        def set_visible(self, visible: bool = True) -> None:
            if visible:
                left = self.screen.x + max(0, self.screen.width - self.width) // 2
                top = self.screen.y + max(0, self.screen.height - self.height) // 2
                with closing(X11Window(self)) as window:
                    window.insist_on(left, top)
                    if not takes_keyboard:
                        window.decline_keyboard()
            super().set_visible(visible)

        def activate(self) -> None:
            if (
                takes_keyboard
            ):  # pyglet calls this on opening, and it seizes the focus behind the manager's back
                super().activate()

    module.Window = Positioned
    try:
        yield
    finally:
        module.Window = plain


class X11Window:
    """A pyglet window as the X server knows it, through a connection of our own."""

    def __init__(self, handle: Any) -> None:
        handle.get_location()  # a round trip, after which the server knows of the window
        self._handle = handle
        self._x: Any = importlib.import_module("pyglet.libs.x11.xlib")
        self._display = self._x.XOpenDisplay(None)
        self._view = handle.canvas.x_window  # what is drawn on, within the window that is managed
        root, parent = self._x.Window(), self._x.Window()
        children = ctypes.POINTER(self._x.Window)()
        self._x.XQueryTree(self._display, self._view, root, parent, children, ctypes.c_uint())
        self._x.XFree(children)
        self._root, self._window = root.value, parent.value

    def screens(self) -> list[Area]:
        """Return the screens as they are now. pyglet keeps the list that it first saw."""
        try:
            xinerama: Any = importlib.import_module("pyglet.libs.x11.xinerama")
        except ImportError:
            return [self._area_of(self._root)]
        count = ctypes.c_int()
        found = xinerama.XineramaQueryScreens(self._display, count)
        areas = [(each.x_org, each.y_org, each.width, each.height) for each in found[: count.value]]
        self._x.XFree(found)
        return areas or [self._area_of(self._root)]

    def area(self) -> Area:
        return self._area_of(self._window)

    def picture(self) -> Area:
        return self._area_of(self._view)

    def hidden(self) -> bool:
        """A compositing manager may keep a minimised window mapped, and only mark it."""
        unmapped = self._attributes(self._window).map_state != self._x.IsViewable
        return unmapped or self._atom("_NET_WM_STATE_HIDDEN") in self._states()

    def insist_on(self, left: int, top: int) -> None:
        hints = self._x.XSizeHints()
        self._x.XGetWMNormalHints(self._display, self._window, hints, ctypes.c_long())
        hints.flags |= self._x.USPosition
        hints.x, hints.y = left, top
        self._x.XSetWMNormalHints(self._display, self._window, hints)
        self._x.XMoveWindow(self._display, self._window, left, top)
        self._x.XSync(self._display, False)

    def decline_keyboard(self) -> None:
        """A user time of 0 asks the manager not to focus the window when it opens."""
        if self._x.XInternAtom(self._display, b"_ICEWM_WINOPTHINT", True):
            return  # IceWM would then focus no window at all, and it lets the monitor take the focus back
        zero = (ctypes.c_ubyte * ctypes.sizeof(ctypes.c_long))()
        name, kind = self._atom("_NET_WM_USER_TIME"), self._atom("CARDINAL")
        self._x.XChangeProperty(self._display, self._window, name, kind, 32, self._x.PropModeReplace, zero, 1)
        self._x.XSync(self._display, False)

    def reveal(self) -> None:
        self._x.XMapRaised(self._display, self._window)
        self._x.XSync(self._display, False)

    def fill(self, screen: Area) -> None:
        """Managers do not move a full-screen window, so it leaves that state for the move."""
        left, top, width, height = screen
        self._ask_for_full_screen(_REMOVE)
        self._x.XMoveResizeWindow(self._display, self._window, left, top, width, height)
        self._ask_for_full_screen(_ADD)
        # pyglet fitted the view to the screen on which the window first appeared, and would intercept this.
        unintercepted = self._x.XSetWindowAttributes(override_redirect=True)
        self._x.XChangeWindowAttributes(self._display, self._view, self._x.CWOverrideRedirect, unintercepted)
        self._x.XMoveResizeWindow(self._display, self._view, 0, 0, width, height)
        self._x.XSync(self._display, False)
        self._handle.dispatch_event("on_resize", width, height)

    def close(self) -> None:
        self._x.XCloseDisplay(self._display)

    def _atom(self, name: str) -> int:
        return self._x.XInternAtom(self._display, name.encode(), False)

    def _attributes(self, window: int | None) -> Any:
        attributes = self._x.XWindowAttributes()
        self._x.XGetWindowAttributes(self._display, window, attributes)
        return attributes

    def _area_of(self, window: int | None) -> Area:
        left, top = ctypes.c_int(), ctypes.c_int()
        self._x.XTranslateCoordinates(self._display, window, self._root, 0, 0, left, top, self._x.Window())
        attributes = self._attributes(window)
        return left.value, top.value, attributes.width, attributes.height

    def _states(self) -> list[int]:
        count, data = ctypes.c_ulong(), ctypes.POINTER(ctypes.c_ubyte)()
        asked = (self._atom("_NET_WM_STATE"), 0, _MOST_STATES, False, self._x.AnyPropertyType)
        kind, bits, left_over = self._x.Atom(), ctypes.c_int(), ctypes.c_ulong()
        self._x.XGetWindowProperty(self._display, self._window, *asked, kind, bits, count, left_over, data)
        states = ctypes.cast(data, ctypes.POINTER(ctypes.c_ulong))[: count.value]
        self._x.XFree(data)
        return states

    def _ask_for_full_screen(self, action: int) -> None:
        event = self._x.XEvent()
        message = event.xclient
        message.type = self._x.ClientMessage
        message.window = self._window
        message.message_type = self._atom("_NET_WM_STATE")
        message.format = 32
        message.data.l[0] = action
        message.data.l[1] = self._atom("_NET_WM_STATE_FULLSCREEN")
        to_the_manager = self._x.SubstructureRedirectMask | self._x.SubstructureNotifyMask
        self._x.XSendEvent(self._display, self._root, False, to_the_manager, event)
