"""The papers whose analyses a report repeats."""

from collections.abc import Iterable

CITATIONS = {
    "Hagler": "Hagler DJ Jr (2014). Optimization of retinotopy constrained source estimation constrained by "
    "prior. Human Brain Mapping 35, 1815–1833. doi:10.1002/hbm.22293",
    "Maris": "Maris E, Oostenveld R (2007). Nonparametric statistical testing of EEG- and MEG-data. Journal "
    "of Neuroscience Methods 164, 177–190. doi:10.1016/j.jneumeth.2007.03.024",
    "Regev": "Regev TI, Winawer J, Gerber EM, Knight RT, Deouell LY (2018). Human posterior parietal cortex "
    "responds to visual stimuli as early as peristriate occipital cortex. European Journal of Neuroscience "
    "48, 3567–3582. doi:10.1111/ejn.14164",
    "Srebro": "Srebro R (1985). Localization of visually evoked cortical activity in humans. Journal of "
    "Physiology 360, 233–246.",
    "Woolnough": "Woolnough O, Forseth KJ, Rollo PS, Roccaforte ZJ, Tandon N (2022). Event-related phase "
    "synchronization propagates rapidly across human ventral visual cortex. NeuroImage 256, 119262. "
    "doi:10.1016/j.neuroimage.2022.119262",
}
HAGLER = "Hagler 2014"
REGEV = "Regev et al. 2018"
SREBRO = "Srebro 1985"
WOOLNOUGH = "Woolnough et al. 2022"


def cited_in(texts: Iterable[str]) -> list[str]:
    """Return the citations of the papers that some texts name."""
    whole = " ".join(texts)
    return [citation for author, citation in CITATIONS.items() if author in whole]
