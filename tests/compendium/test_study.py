"""What a study does with warnings."""

import warnings

from robustcred._core.messages import Argument, InputWarning
from robustcred.compendium import text
from robustcred.compendium.study import Study


def test_a_warning_is_one_note_in_the_spelling_of_reproduce_until_the_finish(monkeypatch):
    notes = []
    monkeypatch.setattr(text, "note", notes.append)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        usual = warnings.showwarning
        Study("none", {})
        study = Study("none", {})  # as when its cell is run again
        warning = InputWarning("--sum is a label; try ", Argument("drop_invalid", True))
        warnings.warn(warning, stacklevel=1)
        warnings.warn(warning, stacklevel=1)
        study.finish()
        assert warnings.showwarning is usual
    assert notes == ["Warning: --sum is a label; try -p drop_invalid true."]
