"""Compile every kernel. GRAVERFOLD_SANITIZE=1 adds bounds checks, ASan and UBSan."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("GRAVERFOLD_SANITIZE") == "1"
QUIET = ["-Wno-sign-compare", "-Wno-unused-function"]  # Cython's output is full of both
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
COMPILE = (
    ["-O1", "-g1", "-fno-wrapv", "-D_GLIBCXX_ASSERTIONS", *SANITIZERS]
    if CHECKED
    else ["-O3", "-g0"]
)

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        language="c++",
        include_dirs=["csrc"],
        depends=[str(header) for header in sorted(Path("csrc").glob("*.h"))],
        # No fused multiply-add: floats steer the search, and must do so alike on every machine.
        extra_compile_args=["-std=c++17", "-ffp-contract=off", *QUIET, *COMPILE],
        extra_link_args=SANITIZERS if CHECKED else [],
    )
    for source in sorted(Path("graverfold").rglob("*.pyx"))
]
directives = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "show_performance_hints": not CHECKED,
    "wraparound": False,
    "auto_pickle": False,
    "cdivision": True,  # kernels round through floor_div and ceil_div where the sign matters
}
setup(
    ext_modules=cythonize(extensions, compiler_directives=directives),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
