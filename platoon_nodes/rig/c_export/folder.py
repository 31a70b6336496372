"""The folder of C: the controller, its vectors and their checker, and two ways to run it."""

from contextlib import ExitStack
from pathlib import Path

from platoon_nodes.core.columns import fields, members
from platoon_nodes.core.files import replacing
from platoon_nodes.results.output_folder import OutputFolder, make_folder
from platoon_nodes.rig.c_export.c_files import CFiles
from platoon_nodes.rig.c_export.ecu import Outputs, Step
from platoon_nodes.rig.c_export.operators import literal
from platoon_nodes.rig.c_export.vectors import TOLERANCE, Vectors

_FIXED = ("check.c", "Makefile", "cortex_m4/board.c", "cortex_m4/mps2.ld")
_VECTORS, _SERVER = "vectors.h", "host/serve.c"
# Names that a controller's two files cannot take: those of the others, and of C's own headers.
TAKEN_NAMES = (
    *("check", "vectors", "board", "serve", "fmu", "fmi_types", "measured"),
    *("math", "float", "stdint", "stdbool", "stddef", "stdio", "stdlib", "stdarg", "string"),
    *("strings", "inttypes", "limits", "features", "endian", "alloca", "newlib"),
)


def file_names(name: str) -> list[str]:
    """The files of an export, within its folder."""
    return [f"{name}.h", f"{name}.c", _VECTORS, *_FIXED, _SERVER]


class ExportFolder(OutputFolder):
    """The folder of one controller's C. It has no manifest, so its list alone marks it."""

    command, noun = "codegen", "export"

    def holds_earlier(self) -> bool:
        """Whether any file of an earlier export is left."""
        return bool(self.own_files())

    def check_export(self, name: str, *, overwrite: bool) -> None:
        """Refuse a folder in which the export of this name would replace a file of the user's."""
        self.check((self.path / file for file in file_names(name)), overwrite=overwrite)


def _initializer(group: type, values: Step, prefix: str = "") -> str:
    items = (
        (str(values[prefix + name]) if kind is int else literal(float(values[prefix + name])).text)
        if kind in (int, float)
        else _initializer(kind, values, f"{prefix}{name}.")
        for name, kind, *_ in members(group)
    )
    return f"{{{', '.join(items)}}}"


def _vectors(code: CFiles, vectors: Vectors) -> str:
    rows = (
        f"{{{_initializer(code.controller.inputs, given)}, {_initializer(Outputs, expected)}}},"
        for given, expected in zip(vectors.inputs, vectors.outputs, strict=True)
    )
    return code.filled(
        _VECTORS, rows="\n".join(rows), from_run=vectors.from_run, tolerance=TOLERANCE
    )


def server_source(code: CFiles) -> str:
    """The C of the program that reads a line of inputs and writes a line of outputs."""
    reads = (
        f"read_{'whole' if field.kind is int else 'real'}(&in.{name})"
        for name, field in fields(code.controller.inputs).items()
    )
    return code.filled(_SERVER, reads="\n            && ".join(reads))


def write_folder(folder: Path, code: CFiles, vectors: Vectors, *, overwrite: bool) -> list[str]:
    """An earlier export goes only once every new file is on the disk, and before any has its name.

    So a full disk loses nothing, and files of two exports never lie side by side.
    """
    texts = [code.header(), code.source(), _vectors(code, vectors)]
    texts += [*map(code.filled, _FIXED), server_source(code)]
    paths = [folder / file for file in file_names(code.name)]
    export = ExportFolder(folder)
    with export.held(), ExitStack() as unnamed:
        export.check_export(code.name, overwrite=overwrite)
        for path, text in zip(paths, texts, strict=True):
            make_folder(path.parent)
            unnamed.enter_context(replacing(path)).write_text(text, encoding="utf-8")
        export.clear()
        export.add(*paths)
    return file_names(code.name)
