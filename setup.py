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

# Cython's support code for memoryviews, which would otherwise be compiled into every kernel.
SUPPORT = Path("graverfold/kernels/_support.cpp")


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts)


extensions = [
    Extension(
        module_name(source),
        [str(source)],
        language=None if source == SUPPORT else "c++",  # Cython fails if SUPPORT names one
        include_dirs=["csrc"],
        depends=[str(header) for header in sorted(Path("csrc").glob("*.h"))],
        # No fused multiply-add: floats steer the search, and must do so alike on every machine.
        extra_compile_args=["-std=c++17", "-ffp-contract=off", *QUIET, *COMPILE],
        extra_link_args=SANITIZERS if CHECKED else [],
    )
    for source in [*sorted(Path("graverfold").rglob("*.pyx")), SUPPORT]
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

if __name__ == "__main__":  # Cython's worker processes may import this file
    modules = cythonize(
        extensions,
        nthreads=os.cpu_count(),
        compiler_directives=directives,
        shared_utility_qualified_name=module_name(SUPPORT),
    )
    setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count()}})
