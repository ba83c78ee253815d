"""The compile cache, and the machine code for this and other CPUs. Each runs a new interpreter."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import motiflet_transforms

PACKAGE = Path(motiflet_transforms.__file__).parent
SEARCH = """
import numpy, motiflet_transforms as mt
x = numpy.random.default_rng(0).normal(size=1500).cumsum()
print([(found.extent, found.positions) for found in mt.extent_function(x, 50, 6).values()])
"""
BY_TREE = "from motiflet_transforms.search.index import route; route._PER_PAIR = 1e3"
ASSEMBLE = """
import sys, llvmlite.binding as llvm, numba, numpy
from motiflet_transforms.search import approximate, subsequences
uncached = numba.njit(_nrt=False, error_model="numpy")
approximate._propose = kernel = uncached(approximate._propose.py_func)
approximate.approximate(subsequences.prepare(numpy.arange(99.0) ** 2, 9), 3)
(signature,) = kernel.signatures
if len(sys.argv) == 1:
    print(kernel.inspect_asm(signature))
else:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(sys.argv[1]).create_target_machine()
    module = llvm.parse_assembly(kernel.inspect_llvm(signature))
    module.triple, module.data_layout = sys.argv[1], str(machine.target_data)
    print(machine.emit_assembly(module))
"""
HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
has_avx2 = pytest.mark.skipif(
    platform.system() != "Linux" or "avx2" not in Path("/proc/cpuinfo").read_text(),
    reason="needs Linux on a CPU with AVX2",
)


def run_python(code, *arguments, cwd=PACKAGE.parent, **env):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code, *arguments]
    done = subprocess.run(command, cwd=cwd, env=inherited | env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.fixture
def toy(tmp_path):
    """A package with a kernel whose callee is in another file, and a function that runs it."""
    folder = tmp_path / "toy"
    folder.mkdir()
    head = "from motiflet_transforms.search.jit.compile import inline, kernel\n"
    (folder / "callee.py").write_text(head + "@inline\ndef step(): return 1\n")
    (folder / "caller.py").write_text(
        head + "from .callee import step\n@kernel\ndef f(): return step()\n"
    )
    code = "from toy.caller import f; print(f(), 'loaded' if f.stats.cache_hits else 'compiled')"
    return folder, lambda: run_python(code, cwd=tmp_path)


def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(toy):
    folder, run = toy
    assert [run(), run()] == ["1 compiled", "1 loaded"]
    callee = folder / "callee.py"
    callee.write_text(callee.read_text().replace("return 1", "return 2"))
    assert run() == "2 compiled"
    (entry,) = (folder / "__pycache__").glob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:500])
    assert run() == "2 compiled"


UNKNOWN_NUMBA = """
import sys, numba
numba.__version__ = "99.0.0"
for name in "cache", "steps", "addresses":  # Importing any of them would now fail.
    sys.modules[f"motiflet_transforms.search.jit.{name}"] = None
"""


def test_without_the_compiler_all_imports_and_a_search_says_why_it_cannot_run():
    code = """
import numpy, motiflet_transforms as mt
mt.MotifTracker()
try:
    mt.extent_function(numpy.arange(99.0) ** 2, 9, 3)
except mt.MotifletError as error:
    print(error)
"""
    assert "unset NUMBA_DISABLE_JIT" in run_python(code, NUMBA_DISABLE_JIT="1")


def test_an_unknown_numba_gets_plain_njit_and_its_cache(tmp_path):
    code = """
import numpy
from motiflet_transforms.search.distances import distance
from motiflet_transforms.search.subsequences import prepare
subs = prepare(numpy.arange(99.0) ** 2, 9)
held = sys.getrefcount(subs.padded)
found = [distance(subs, 0, j) for j in range(50)]
assert sys.getrefcount(subs.padded) == held
print(found)
"""
    plain = run_python(UNKNOWN_NUMBA + code, NUMBA_CACHE_DIR=str(tmp_path))
    assert plain == run_python("import sys" + code)
    assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_an_unknown_numba_gives_the_same_search(tmp_path):
    search = SEARCH.replace("50, 6", "50, 6, exact=True") + BY_TREE + SEARCH
    assert run_python(UNKNOWN_NUMBA + search, NUMBA_CACHE_DIR=str(tmp_path)) == run_python(search)


def test_a_read_only_install_and_home(tmp_path):
    # Permissions do not stop root, but a file where each folder should be stops everyone.
    copy = tmp_path / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for module in copy.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    code = f"{SEARCH}assert mt.__path__ == [{str(copy)!r}]"
    output = run_python(code, cwd=tmp_path, HOME=str(home), XDG_CACHE_HOME=str(home))
    assert output == run_python(SEARCH)
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
@has_avx2
def test_avx2_alone_gives_the_same_bits_from_vector_code():
    assembly, result = run_python(ASSEMBLE + SEARCH, **HASWELL).rsplit("\n", 1)
    assert result == run_python(SEARCH)
    assert any("vfmadd" in line and "ps" in line and "ymm" in line for line in assembly.split("\n"))
    assert "zmm" not in assembly


@pytest.mark.slow
def test_the_layout_for_wide_registers_gives_the_same_bits_on_any_cpu(tmp_path):
    wide = """
from motiflet_transforms.search.jit import vectors
vectors.WIDE_REGISTERS, vectors.GROUP = True, 16
"""
    searches = SEARCH + SEARCH.replace("50, 6", "50, 6, distance='euclidean'")
    searches += SEARCH.replace("x, 50", "x.reshape(3, -1).T, 50")
    assert run_python(wide + searches, NUMBA_CACHE_DIR=str(tmp_path)) == run_python(searches)


@pytest.mark.slow
def test_the_kernel_compiles_to_neon_for_arm():
    assembly = run_python(ASSEMBLE, "aarch64-unknown-linux-gnu", NUMBA_CPU_NAME="generic")
    assert any("fmla" in line and ".4s" in line for line in assembly.split("\n"))
