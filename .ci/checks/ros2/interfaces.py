"""Builds ROS 2 interfaces for rclpy with ROS's own generators, but without CMake or colcon.

usage: interfaces.py OUT PACKAGE/KIND/FILE...

The files are the .msg, .srv and .action files of one package, which becomes OUT/PACKAGE. They may refer to the
packages of this venv and to those built into OUT before.
"""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy
import rosidl_generator_c
import rosidl_typesupport_c
from rosidl_adapter import convert_to_idl
from rosidl_generator_py.generate_py_impl import generate_py
from rosidl_generator_type_description import generate_type_hash
from rosidl_typesupport_fastrtps_c import generate_typesupport_fastrtps_c
from rosidl_typesupport_introspection_c import generate_c as generate_introspection

PREFIX = Path(sys.prefix)
# Fast DDS serializes with the first, and makes no publisher without the second.
TYPESUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
# Each makes one library, which needs only those above it.
GENERATORS = {
    "rosidl_generator_c": rosidl_generator_c.generate_c,
    "rosidl_typesupport_fastrtps_c": generate_typesupport_fastrtps_c,
    "rosidl_typesupport_introspection_c": generate_introspection,
    "rosidl_typesupport_c": partial(rosidl_typesupport_c.generate_c, type_supports=TYPESUPPORTS),
    "rosidl_generator_py": partial(generate_py, typesupport_impls=["rosidl_typesupport_c"]),
}
RUNTIME = ["fastcdr", "rcutils", "rmw", "rosidl_runtime_c", "rosidl_typesupport_c", "rosidl_typesupport_fastrtps_cpp"]


def generate(package: Path, files: list[Path], others: dict[str, Path]) -> Iterator[tuple[str, list[Path]]]:
    """Yields each generator's C and C++ sources. Compile them at once: two generators use the same file names."""
    idls = [file.relative_to(file.parents[1]).with_suffix(".idl") for file in files]
    arguments = {
        "package_name": package.name,
        "output_dir": str(package),
        "idl_tuples": [f"{package}:{idl}" for idl in idls],
        "type_description_tuples": [f"{idl}:{package / idl.with_suffix('.json')}" for idl in idls],
        "ros_interface_files": [str(file) for file in files],
        "include_paths": [f"{name}:{path}" for name, path in others.items()],
        "target_dependencies": [],
    }
    arguments_file = package / "arguments.json"
    arguments_file.write_text(json.dumps(arguments))
    generate_type_hash(str(arguments_file))

    (package / "__init__.py").touch()
    (package / "msg").mkdir(exist_ok=True)
    for name, generator in GENERATORS.items():
        templates = PREFIX / "share" / name / "resource"
        for header in templates.glob("*.h.in"):
            text = header.read_text().replace("@PROJECT_NAME@", package.name)
            (package / "msg" / header.stem).write_text(text.replace("@PROJECT_NAME_UPPER@", package.name.upper()))
        arguments_file.write_text(json.dumps(arguments | {"template_dir": str(templates)}))
        yield name, [Path(file) for file in generator(str(arguments_file)) if file.endswith((".c", ".cpp"))]


def link(library: Path, sources: list[Path], needs: list[Path]) -> None:
    includes = [library.parents[1], sysconfig.get_path("include"), numpy.get_include(), PREFIX / "include"]
    includes += sorted((PREFIX / "include").iterdir())
    # ROS opens typesupports by bare name. With a soname and a run path they are loaded by then, so that
    # LD_LIBRARY_PATH need not name them.
    command = ["gcc", "-O0", "-w", "-shared", "-fPIC", "-o", str(library), f"-Wl,-soname,{library.name}"]
    command += [f"-Wl,-rpath,{folder}" for folder in sorted({need.parent for need in needs})]
    command += [f"-I{folder}" for folder in includes]
    subprocess.run([*command, *sources, "-Wl,--no-as-needed", *needs, "-lstdc++"], check=True)


def build(out: Path, files: list[Path]) -> None:
    package = out / files[0].parents[1].name
    shutil.rmtree(package, ignore_errors=True)
    # The venv comes last, and so wins, because OUT may be its site-packages.
    others = {path.name: path for path in [*out.glob("*"), *(PREFIX / "share").iterdir()] if path.is_dir()}
    for file in files:
        convert_to_idl(file.parents[1], package.name, file.relative_to(file.parents[1]), package)

    # Actions and services also refer to packages that their definitions do not name.
    used = {"action_msgs", "builtin_interfaces", "service_msgs", "unique_identifier_msgs"}
    used.update(name for idl in package.glob("*/*.idl") for name in re.findall(r'#include "(\w+)/', idl.read_text()))
    needs = [PREFIX / "lib" / f"lib{name}.so" for name in RUNTIME + TYPESUPPORTS]
    for name in sorted(used - {package.name}):
        folder = PREFIX / "lib" if others[name].is_relative_to(PREFIX / "share") else others[name]
        needs += [folder / f"lib{name}__{generator}.so" for generator in GENERATORS]

    entry_point = package / f"_{package.name}_s.ep.rosidl_typesupport_c.c"
    for generator, sources in generate(package, files, others):
        library = package / f"lib{package.name}__{generator}.so"
        link(library, [source for source in sources if source != entry_point], needs)
        needs.append(library)
    link(package / f"{package.name}_s__rosidl_typesupport_c.so", [entry_point], needs)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    build(Path(sys.argv[1]).absolute(), [Path(file).absolute() for file in sys.argv[2:]])
