"""The entries of the monitor's menus: the tasks, the markers, and the stretches to discard."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QMenu

from ...core.settings.file import PRESETS
from ..live.operator import stretch_text
from .bars.questions import ask_for_name, ask_for_stretch
from .bars.widgets import offer
from .controls import Controls

_MOST_MARKERS = 12
_LATEST = {"10 seconds": 10, "30 seconds": 30, "minute": 60}


def fill_tasks(menu: QMenu, controls: Controls, show_task: Callable[[str], None]) -> None:
    """Under a supervisor the recording goes on in the chosen task. Otherwise that is only shown."""
    status = controls.status()
    session = controls.operator.session
    tasks = session.tasks() if session else {}
    present = session.task if session else ""
    for name, task in tasks.items():
        choose = partial(controls.request, "task", name) if status else partial(show_task, name)
        has_recording = bool(task.recordings())
        is_new = name in status.unbegun if status else not has_recording
        tip = "Stop any run, and go to this task." if status else "Show this task."
        entry = offer(menu, name + "  (not run)" * is_new, choose if status or has_recording else None, tip)
        entry.setCheckable(True)
        entry.setChecked(name == present)
    if not status:
        return
    menu.addSeparator()
    if undoing := controls.operator.undoing:
        offer(menu, f"Undo “{undoing[0]}”", partial(controls.change, controls.operator.undo))
    if further := menu.addMenu("Add a task"):
        for preset in (name for name in PRESETS if name != "table"):
            offer(further, preset, partial(controls.request, "add", preset))
    if status.stops_itself and not status.ended_by:
        tip = "Let this run go on to the end of its plan, past its minutes and whatever the advice."
        offer(menu, "Do not stop by itself", partial(controls.request, "overrule"), tip)


def fill_markers(menu: QMenu, controls: Controls, selected: str) -> None:
    """Offer the selected condition, then any marker that times no stimulus, then the other conditions."""
    operator = controls.operator
    frame = controls.live.frame
    tally = controls.live.state().tally
    kept = list(frame.conditions[1:]) if frame else []
    latest = tally.latest_events if tally else ()
    unlit = [event.condition for event in latest if event.status in ("no_light", "no_trigger")]
    names = list(dict.fromkeys([*[selected] * (selected in kept), *unlit, *kept]))

    def rename(condition: str) -> None:
        then = partial(controls.change, operator.rename, condition, others=names)
        controls.ask(ask_for_name(controls.window, condition, then))

    for name in names[:_MOST_MARKERS]:
        offer(menu, f"Leave out {name}", partial(controls.change, operator.leave_out, name, names))
    menu.addSeparator()
    for name in names[:_MOST_MARKERS]:
        offer(menu, f"Rename {name}…", partial(rename, name))
    if not names:
        offer(menu, "No marker has come yet", None)
    menu.addSeparator()
    for pattern in controls.live.settings.events.exclude:
        offer(menu, f"Take {pattern} back in", partial(controls.change, operator.include, pattern))


def fill_stretches(menu: QMenu, controls: Controls) -> None:
    """The latest seconds count back from when the menu is opened."""
    state = controls.live.state()
    run, now_s = state.position
    discard = partial(controls.change, controls.operator.discard)
    if state.tally and (lapse := state.tally.attention.lapse):
        offer(menu, f"The stretch without a response, {stretch_text(lapse)}", partial(discard, lapse))
    for words, length_s in _LATEST.items():
        offer(menu, f"The last {words}", partial(discard, (run, max(0.0, now_s - length_s), now_s)))
    offer(
        menu,
        "Another stretch…",
        lambda: controls.ask(ask_for_stretch(controls.window, state.position, discard)),
    )
    menu.addSeparator()
    for stretch in controls.live.settings.events.discard:
        offer(
            menu,
            f"Take back {stretch_text(stretch)}",
            partial(controls.change, controls.operator.take_back, stretch),
        )
