"""The Spack recipe. It is untested: it has never been run under Spack."""
from pathlib import Path

from spack.package import CMakePackage, depends_on, variant, version

# The libraries of single formats, by their names in CMake's HAZFIT_WITH_ options.
FORMAT_LIBRARIES = {"ZSTD": "zstd", "BZIP2": "bzip2", "LZMA": "xz", "SNAPPY": "snappy", "LIBZIP": "libzip",
                    "EXPAT": "expat", "LIBDEFLATE": "libdeflate"}


class Hazfit(CMakePackage):  # type: ignore[misc]
    """Multi-state models for interval-censored registry data."""

    # The checkout that holds this recipe.
    git = Path(__file__).resolve().parents[5].as_uri()
    version("main", branch="main")

    variant("formats", default=True, description="Read Parquet, Excel, and zstd, bzip2, xz and zip files")

    depends_on("c", type="build")
    depends_on("cmake@3.18:", type="build")
    depends_on("random123", type="build")
    depends_on("mpi", type=("build", "link", "run"))
    depends_on("hdf5@1.10.2: +mpi")
    for library in ["netlib-scalapack", "openblas", "sleef", "libyaml", "jansson", "zlib-api", "xxhash"]:
        depends_on(library)
    for library in FORMAT_LIBRARIES.values():
        depends_on(library, when="+formats")

    def cmake_args(self) -> "list[str]":
        """ReadStat, for SAS, Stata and SPSS files, is not asked of Spack: CMake uses it where the system has it."""
        return [self.define("HAZFIT_TESTS", False), self.define("MPI_C_COMPILER", self.spec["mpi"].mpicc),
                self.define("HDF5_ROOT", self.spec["hdf5"].prefix),
                *(self.define_from_variant(f"HAZFIT_WITH_{name}", "formats") for name in FORMAT_LIBRARIES)]
