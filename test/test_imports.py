"""No file of the package imports in a circle, even within a function or for its types alone."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def test_no_file_imports_in_a_circle():
    graph = grimp.build_graph("platoon_nodes", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "platoon_nodes.scenario.load" in imports["platoon_nodes.commands.cli.run"]  # lazily
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(f"these import each other: {' <- '.join(error.args[1])}")
