"""What the window's terms mean, in plain words, for their tooltips."""

import html

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QWidget

VIEWS = {
    "Responses": "Every channel's average, laid out by grid, lead or place on the head.",
    "Channel": "The selected channel in detail: its averages, single trials, power and coherence.",
    "Signals": "The last seconds of the raw signals, the eyes and the light, and each channel's quality.",
    "Onsets": "How early each channel responds, as a table and on a map of the electrodes.",
    "Coherence": "How alike the trials are in phase, for every channel over time.",
    "Contrasts": "Which channels tell the conditions apart, and which condition they prefer.",
    "Brain": "The contacts where they lie on the brain, coloured by what was found.",
    "Head": "The sensors where they lie on the head, coloured by what was found.",
    "Visual field": "The places in the visual field to which the selected channel responds.",
    "Sources": "The estimated activity of the visual areas V1, V2 and V3.",
    "Components": "The named peaks of the selected channel's average, such as the P100, with their times.",
    "Spectrum": "Which channels follow the rates at which the stimuli repeat.",
    "Notes": "The warnings, the rejected trials with their reasons, and your notes.",
}
"""A sentence for each view's tab."""

_BARS = {
    "Recording": "Whether samples are being recorded, and the time in this run's recording.",
    "Verdict": "Whether to go on, and beneath it what is known. You may look as often as you like.",
    "Targets": "The targets or dimmings that the participant has answered in time, and those missed.",
    "Reaction": "The time that the last answer took. Stray presses answered nothing.",
    "Note": "A note is saved with its time. Press N, type, and then press Enter.",
    "Kept": "The trials that count in the averages.",
    "Rejected": "The trials that could not be used, as for a blink. Notes gives each one's reason.",
    "Shown / planned": "The stimuli shown so far, and those in the plan of this run.",
    "Time left": "How long the stimuli that are still planned will take. A task may stop sooner.",
    "Photodiode lag": "How long after its marker a stimulus lights the sensor on the screen: the median and "
    "the spread. The light times each trial, so a steady lag does no harm.",
    "Backlog": "How much has been recorded but not yet analysed. Nothing is lost, but the views are late.",
    "Condition": "A kind of stimulus, named by its marker. Choose the one whose trials are shown.",
    "all": "The trials of all conditions together.",
    "Signal": "What is measured in each trial: the voltage itself, or the power of its fast activity.",
    "Channel": "One contact or sensor, or what the reference derives from it.",
    "Mark bad": "Leave this channel out of the findings and the reference, in every task.",
    "Reference": "What is subtracted from each electrode. A change recomputes everything.",
    "recorded": "Nothing is subtracted, so the amplifier's own reference stays.",
    "average": "The mean of all good electrodes is subtracted from each.",
    "bipolar": "Each contact less its neighbour on the same lead, which leaves what is local.",
    "csd": "Current source density: each contact less the mean of its neighbours. What is local remains.",
    "laplacian": "Like the current source density, but from four neighbours and with the opposite sign.",
}
_MEASURES = {
    "ERP": "Event-related potential: the signal averaged over trials, from the moment of the stimulus.",
    "Gamma power": "The power of activity above 30 Hz. A sharp ERP has some too.",
    "Broadband": "The power from 70 to 150 Hz, against that before the stimulus. It follows the firing of "
    "nearby neurons.",
    "Rise": "When a response's first wave reaches a third of its peak. Compare channels by this time.",
    "95% interval": "The range in which the true rise very likely lies. It narrows with more trials.",
    "Foot": "Where the first wave would start if its slope were drawn back to zero. It is nearer to the true "
    "start than the rise, but less certain.",
    "Regev onset": "The first moment at which the average stands out from noise (Regev et al. 2018). It "
    "comes earlier as a response or the number of trials grows, so do not compare channels by it.",
    "Trials": "The trials in this channel's average. A channel can lose some to artifacts of its own.",
    "ITC": "Inter-trial coherence: how alike the trials are in phase, from 0 (unrelated) to 1 (the same).",
    "Peak ITC": "The highest inter-trial coherence after the stimulus: 0 if the phases are unrelated, "
    "and 1 if they are the same.",
    "Size": "The height of the average at the chosen time.",
    "Selectivity": "The condition to which a channel responds more than to the others.",
    "Prefers": "It responds more to this condition than to the one that it is compared with.",
    "suppressed": "Its activity falls with one set of trials, compared with the other.",
    "later": "Its response to one set of trials comes later than that to the other.",
    "earlier": "Its response to one set of trials comes earlier than that to the other.",
    "opposite": "Its responses to the two sets of trials have opposite signs.",
    "differs": "Its responses to the two sets of trials differ, in no simple way.",
    "Comparison": "Two sets of trials. Each wave is the first set's average less the second's.",
    "Difference": "The first set's average less the second's, with its 95% band. The line marks from when "
    "they differ. SD is the size of the difference, in standard deviations of single trials.",
    "Conditions": "Each condition's average on this channel.",
    "Single trials": "A row for each trial, the newest at the top. A response shows as an upright band.",
    "Power": "How the power at each frequency changes from before the stimulus. 3 dB is twice the power.",
    "Chance": "Unrelated trials give the dotted level. Noise crosses the dashed one once in a hundred times.",
    "Settling": "The rise and its interval, as they were with fewer trials. They should come to rest.",
    "Band": "The range in which the true average very likely lies (95% confidence).",
    "Component": "A named peak of the average, such as the P100, and its time in milliseconds.",
    "Replicates": "The averages of the first and of the second half of the trials. A real peak is in both.",
    "Field map": "The size of the response to each place, from trough to peak. The cross is where the "
    "participant looks, and the dot is the centre of the outlined places, which drive this channel. Where "
    "the response is weak, the colours are mostly noise.",
    "Field waves": "The average response to each place, drawn near that place.",
    "Moment": "The estimated current in the visual areas V1, V2 and V3, in nanoampere-metres.",
    "Rate": "A rate at which something in the stimuli repeats. The brain follows it at the same frequency.",
    "Amplitude spectrum": "How large the signal is at each frequency. A response is a thin line at a rate.",
    "Responds": "Whether a response at this rate or its multiples is confirmed.",
    "Harmonics": "The amplitudes at the rate and its multiples, added up, beyond the noise.",
    "Rate alone": "The amplitude at the rate itself, beyond the noise.",
    "SNR": "Signal-to-noise ratio: the amplitude at the rate, over that at the frequencies beside it. "
    "Noise alone gives about 1.",
    "After": "The seconds of recording that it took to confirm the response.",
}
_REFERENCE_ONLY = "It shows only what the average reference puts on every electrode."
_VERDICTS = {
    "Advice": "How far this channel has come, and about how many more trials would take it further.",
    "none": "There is no sign of a response.",
    "possible": "There is some sign of a response, but not yet enough.",
    "confirmed": "It responds, but its rise is still rough. At most one in twenty of these is false.",
    "ready": "It responds, and its rise is known well enough to stop.",
    "untimed": "It responds, but its rise is too uncertain to give.",
    "ref": _REFERENCE_ONLY,
    "the reference only": _REFERENCE_ONLY,
    "set aside": "Its response may not be the brain's answer to this stimulus, so it does not count.",
    "too early": "It comes too early for vision. Look for crosstalk from the photodiode or the trigger.",
    "the eyes": "The eye channels show the same wave.",
    "last stimulus": "The response to the stimulus before is still under way.",
    "faded": "It responded earlier, but the later trials carry little of that.",
    "shared": "It responds alike with most others, from one wide source or from the reference electrode.",
    "bad": "It is marked bad, and is left out of the findings and the reference.",
    "epileptic": "It is marked epileptic, and is left out of the findings.",
}
_SIGNALS = {
    "Quality": "What the last two seconds of this channel look like.",
    "good": "Nothing is wrong with the last two seconds.",
    "flat": "It carries almost no signal. Check its connection.",
    "clipped": "It hits the limit of the amplifier's range.",
    "noisy": "It is over four times as large as the usual channel.",
    "mains": "The hum of the power line is over three times its signal. Check its contact.",
    "RMS": "Root mean square: the usual size of the signal, without the hum of the power line.",
    "Mains": "The size of the power line's hum, which is filtered out before the analysis.",
    "Unit": "The unit of the two sizes.",
    "Gain": "How much the traces are enlarged. It changes only this picture.",
    "Time base": "How many seconds are shown. It changes only this picture.",
    "EOG": "Electro-oculogram: the electrodes beside the eyes, which show blinks and eye movements.",
    "Light": "What the photodiode on the screen sees. A triangle marks the edge that timed a trial.",
    "Markers": "An upright line is a stimulus, in its condition's colour. A dashed red one was rejected.",
    "Colour by": "What the colour of each dot stands for.",
    "View": "The side from which the brain is seen. A glass brain shows the contacts within it.",
    "Time": "The moment after the stimulus that is shown.",
    "Warnings": "What to know before trusting the results.",
    "Rejected trials": "The trials that were not used, and why. The newest comes first.",
    "Your notes": "What you have noted or changed, with its time. The newest comes first.",
}
TERMS = _BARS | _MEASURES | _VERDICTS | _SIGNALS
"""By the term as the window shows it."""


def plain(*paragraphs: str) -> str:
    """Return a tooltip that wraps its lines, and in which a user's text stays text."""
    return "".join(f"<p>{html.escape(each)}</p>" for each in paragraphs if each).replace("\n", "<br>")


def tip(*terms: str) -> str:
    """Return the tooltip that explains these terms."""
    return "".join(f"<p><b>{html.escape(term)}</b><br>{html.escape(TERMS[term])}</p>" for term in terms)


def explain(widget: QWidget, *terms: str) -> None:
    """Give a widget the tooltip of these terms."""
    widget.setToolTip(tip(*terms))


def explain_choices(box: QComboBox) -> None:
    """Give a tooltip to each entry of a box that is a term, whatever its first letter's case."""
    for at in range(box.count()):
        text = box.itemText(at)
        if term := next((each for each in (text, text[:1].upper() + text[1:]) if each in TERMS), ""):
            box.setItemData(at, tip(term), Qt.ItemDataRole.ToolTipRole)
