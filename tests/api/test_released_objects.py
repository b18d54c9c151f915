"""What a release pickled still loads. The file is never regenerated."""

import pickle
from pathlib import Path

import certopt as co


def test_pickles_of_the_first_release():
    saved = pickle.loads(
        (Path(__file__).parents[1] / "fixtures" / "objects-0.1.0.pickle").read_bytes()
    )
    again = co.solve(saved["problem"], all_minimizers=True)
    assert isinstance(saved["result"], co.Result) and saved["result"].upper == again.upper
    assert str(saved["result"]).count("unique") == len(again.minimizers) == 2
    assert (repr(saved["expression"]), repr(saved["constraint"])) == ("sin(x) + 1", "x <= 1")
    assert saved["verdict"] and saved["verdict"].eq_tol == 0 and saved["swarm"].success
    assert saved["enclosure"] == co.Enclosure(0, 4, True)
    assert isinstance(saved["error"], co.CertoptError)
