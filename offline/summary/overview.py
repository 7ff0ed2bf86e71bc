"""The tasks that the pages tell of, and the sentences that both pages say of them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...core.channels.layout import Layout
from ...core.events import KEPT, LEFT_OUT
from ...core.run.signals import ERP
from ...core.text.counting import counted, some
from ...core.text.statuses import counted_statuses
from ...methods.onset.confirmations import FALSE_DISCOVERY_RATE
from ...online.results.sentences.phrases import listed, name_runs
from ...online.results.sentences.responses import CAUTIONS, OVERLAP
from .contacts import Contact, join_contacts, joint_layout, worse_timed
from .digest import Digest
from .sheet import abridged

TASK_LETTERS = 20
SIMULATED = "SIMULATED data. Nothing here was measured on a person."
NO_DEVICE = "A research tool, and not a medical device."
_MEANINGS = {
    **{caution: f"Set aside on {{}}: {reason}." for caution, reason in CAUTIONS.items()},
    "shared": "Alike with most others, as from one wide source or the reference electrode: {}.",
    "faded": "The response has faded on {}.",
    "spread": "The average reference may have spread a tagged response, or one in power, to {}.",
    "reference": "Not counted where the average reference explains the response: {}.",
}
_DELAYS = {
    "photodiode": "",
    "trigger": ", so latencies include the display's delay",
    "marker": ", so latencies include the display's and the amplifier's delay",
}


@dataclass(frozen=True)
class Overview:
    """One analysis, or the tasks of a session."""

    tasks: Mapping[str, Digest | str]
    """By name, in order: each one's digest, or why it has none."""

    @cached_property
    def digests(self) -> dict[str, Digest]:
        """Those of the tasks that were analysed."""
        return {task: each for task, each in self.tasks.items() if isinstance(each, Digest)}

    @cached_property
    def contacts(self) -> list[Contact]:
        """Every channel of any task."""
        return join_contacts(self.digests)

    @cached_property
    def layout(self) -> Layout:
        """That of `contacts`. There must be a digest."""
        return joint_layout(self.digests.values(), self.contacts)

    @property
    def several(self) -> bool:
        """Whether there is more than one task."""
        return len(self.tasks) > 1

    @property
    def simulated(self) -> bool:
        """Whether any task was simulated."""
        return any(each.simulated for each in self.digests.values())

    @cached_property
    def has_power(self) -> bool:
        """Whether any channel responds in another signal than the ERP."""
        return any({*own.signals} - {ERP} for each in self.contacts for own in each.verdicts.values())

    @cached_property
    def noun(self) -> str:
        """What the pages call a channel."""
        implanted = any(each.layout.implanted for each in self.digests.values())
        return "contact" if implanted and not any(each.is_pair for each in self.contacts) else "channel"

    @property
    def participant(self) -> str:
        """The participant's code, or each of them if the tasks disagree."""
        codes = dict.fromkeys(each.participant for each in self.digests.values() if each.participant)
        return f"Participant {listed(list(codes))}" if codes else "The participant's code is not known"

    @property
    def recorded(self) -> str:
        """When the tasks were recorded."""
        dates = sorted({day for each in self.digests.values() for day in each.dates})
        if not dates:
            return "The date of the recording is not known"
        return f"Recorded on {dates[0]}" if len(dates) == 1 else f"Recorded from {dates[0]} to {dates[-1]}"

    def trust(self) -> list[str]:
        """Return how far to trust the results, in the sentences that no page may leave off."""
        rate = (
            f"At most {FALSE_DISCOVERY_RATE:.0%} of the {self.noun}s in each list are expected to be false. "
            "That holds for one task, signal and test. The table joins the lists without a further "
            "correction, so its rate may be higher, and an entry that stands alone is the least certain."
        )
        silence = (
            "Silence is no proof of no function: other stimuli or more trials may show one. Nor does a "
            "response prove that the tissue is needed."
        )
        return [
            *filter(None, [" ".join([*self._timing(), *self._trials()]), " ".join(self._lapses())]),
            rate,
            silence,
        ]

    def cautions(self, most_names: int) -> Iterator[str]:
        """Yield a sentence on each thing that bears on some channels or tasks only."""
        if any(each.is_pair for each in self.contacts):
            yield "A bipolar pair has its own row: either of its contacts may be the one that responds."
        for status in ("bad", "epileptic"):
            marked = [each for each in self.contacts if status in each.bad_in.values()]
            for tested, ending in (
                (False, "and not tested"),
                (True, "in some tasks, and tested in the others"),
            ):
                if names := [each.channel.name for each in marked if bool(each.verdicts) == tested]:
                    yield f"Marked {status} {ending}: {few_names(names, most_names)}."
        for caution, meaning in _MEANINGS.items():
            names = [
                each.channel.name
                for each in self.contacts
                if any(caution in own.cautions for own in each.verdicts.values())
            ]
            tasks = [
                task
                for task, each in self.digests.items()
                if any(caution in own.cautions for own in each.verdicts)
            ]
            if names:
                yield meaning.format(few_names(names, most_names) + f" ({few_tasks(tasks)})" * self.several)
        if any(each.receptive_field for each in self.contacts):
            yield "A weak response can misplace a field, and no field comes out smaller than one patch."
        averaged = [task for task, each in self.digests.items() if each.reference == "average"]
        if tasks := [
            task for task in averaged if any(own.preferences for own in self.digests[task].verdicts)
        ]:
            yield f"The average reference{self._in(tasks)} can pass a preference on to other {self.noun}s."
        if tasks := [task for task, each in self.digests.items() if each.overlap]:
            yield OVERLAP.replace(" overlap", f" overlap{self._in(tasks)}")
        if tasks := [task for task, each in self.digests.items() if each.stand_ins]:
            yield f"The pictures{self._in(tasks)} were stand-ins drawn by code, and not photographs."

    def _in(self, tasks: list[str]) -> str:
        return f" in {few_tasks(tasks)}" if len(tasks) < len(self.tasks) else ""

    def _timing(self) -> Iterator[str]:
        for source, delay in _DELAYS.items():
            if tasks := [task for task, each in self.digests.items() if source in each.timing]:
                where = self._in(tasks) if len(tasks) < len(self.digests) else ""
                yield f"Trials are timed by the {source}{where}{delay}."
        if apart := worse_timed(self.digests):
            yield f"The rises of {few_tasks(apart)} would come late, and are left off below."

    def _lapses(self) -> Iterator[str]:
        counts = [
            f"{each.n_lapsed} of {each.statuses[KEPT]}" + f" in {abridged(task, TASK_LETTERS)}" * self.several
            for task, each in self.digests.items()
            if each.n_lapsed
        ]
        if counts:
            yield f"Kept trials without the response, as when the eyes were elsewhere: {some(counts, 4)}."

    def _trials(self) -> Iterator[str]:
        statuses = sum((Counter(each.statuses) for each in self.digests.values()), Counter())
        if not statuses:
            return
        rejected = Counter(
            {status: count for status, count in statuses.items() if status not in (KEPT, *LEFT_OUT)}
        )
        reasons = counted_statuses(rejected)
        yield (
            f"Of {counted(statuses.total(), 'stimulus')}: {statuses[KEPT]} kept, {rejected.total()} "
            f"rejected{f' ({reasons})' * bool(reasons)}, {statuses['discarded']} discarded by the operator"
            + f", {statuses['excluded']} excluded by the settings" * bool(statuses["excluded"])
            + "."
        )


def few_names(names: list[str], most: int) -> str:
    """Name channels by their runs, and count those that do not fit into `most` of them."""
    count = len(names)
    while len(runs := name_runs(names[:count])) > most:
        count -= 1
    return ", ".join(runs) + f" and {len(names) - count} more" * (count < len(names))


def few_tasks(tasks: list[str]) -> str:
    """Name the first few of some tasks."""
    return some((abridged(task, TASK_LETTERS) for task in tasks), 4)


def kept_text(digest: Digest) -> str:
    """Return how many of a task's trials were kept."""
    return f"{digest.statuses.get(KEPT, 0)} of {sum(digest.statuses.values())}"


def reference_text(digest: Digest) -> str:
    """Return a task's reference."""
    return "CSD" if digest.reference == "csd" else digest.reference
