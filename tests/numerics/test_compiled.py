"""The cache of compiled kernels."""

import subprocess
import sys

KERNEL = "from roomgeom.numerics.compiled import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_an_edit_reaches_the_kernels_that_depend_on_it_and_spares_the_others(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    files = {
        "__init__": "",
        "constants": "GAIN = 2\n",
        "inner": KERNEL.format("from kernels.constants import GAIN", "inner", "GAIN"),
        "outer": KERNEL.format(
            "from kernels.inner import (\n    inner,\n)", "outer", "inner() + 1"
        ),
        "apart": KERNEL.format("", "apart", "7"),
    }
    for name, text in files.items():
        (package / f"{name}.py").write_text(text)

    def results_and_cache_hits():
        code = (
            "from kernels.outer import outer; from kernels.apart import apart\n"
            "print(outer(), apart(), len(outer.stats.cache_hits), len(apart.stats.cache_hits))"
        )
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert results_and_cache_hits() == [b"3", b"7", b"0", b"0"]
    (package / "constants.py").write_text("GAIN = 5\n")
    assert results_and_cache_hits() == [b"6", b"7", b"0", b"1"]
