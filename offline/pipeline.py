from ..online.result_files import *
from .analysis import analyse


def run_analysis(recordings, settings, out, session, progress):
    claim_folder(out)
    r = analyse(recordings, settings, progress)
    write_results(r, out, recordings, complete=True)
    return r
